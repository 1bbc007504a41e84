import type { Kind, Step } from '../case.js';
import type { Random } from '../random.js';
import { events } from './scripts.js';

/** The interval, in milliseconds, at which Flink asks a generator for its watermark. */
const PERIOD = 200;

/**
 * A record's tag is its event time. The clock advances by one period after each record. The script also has stray
 * watermarks, which the operator must drop.
 */
function script(random: Random, disorder: number): Step[] {
  let now = random.int(-40, 10);
  const tag = (): number => (now += random.int(0, 3)) - random.int(0, disorder);
  return events(random, { tag }).flatMap((value, index) => [
    random.chance() ? { value } : { value, timestamp: index },
    { processingTime: (index + 1) * PERIOD + 1 },
    ...(random.chance(10) ? [{ watermark: 100 + index }] : []),
  ]);
}

function strategy(name: string, strategy: string, disorder: number): Kind {
  return {
    name: `watermarks, ${name}`,
    pipeline: 'watermarks',
    runner: 'harness',
    generate: (random) => ({ params: { strategy, bound: random.int(0, 6) }, script: script(random, disorder) }),
  };
}

export const WATERMARKS: Kind[] = [
  strategy('bounded out-of-orderness', 'bounded', 8),
  strategy('monotonous', 'monotonous', 1),
  strategy('custom', 'punctuated', 8),
  strategy('none', 'none', 8),
];
