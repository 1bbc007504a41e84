// Cases whose inputs go idle and wake again. A record's key names its input, and its tag is its event time.
import type { Event, Kind, Order, Params, Step } from '../case.js';
import { equalWindowEnds } from '../orders.js';
import type { Random } from '../random.js';
import { aligned } from './assigners.js';

/** The interval, in milliseconds, at which Flink asks a generator for its watermark and checks for idleness. */
const PERIOD = 200;
/**
 * Flink starts to time a silence up to two periods after the last record. The clock jumps so far that this never
 * decides a case: an input is well short of the timeout after two jumps, and well past it after three.
 */
const JUMP = 400_000;
const IDLE_AFTER = 1_000_000;

type Cause = 'markIdle' | 'withIdleness';

/**
 * With `markIdle`, a record with a negative amount makes its input idle. With `withIdleness`, jumps of the clock do.
 *
 * The scripts avoid two situations in which Keyshed differs on purpose (see docs/from-flink.md). The record that wakes
 * an input always raises that input's watermark, and no input is idle when the script ends.
 */
function script(random: Random, cause: Cause, inputs: number, windowed: boolean): Step[] {
  const keys = ['a', 'b', 'c'].slice(0, inputs);
  const highest = new Map(keys.map((key) => [key, -10]));
  const mayBeIdle = new Set<string>();
  const steps: Step[] = [];
  let [id, clock, now] = [0, 1, 0];

  const wait = (millis: number): void => {
    if (cause === 'withIdleness') steps.push({ processingTime: (clock += millis) });
  };
  const send = (key: string, time: number, thenIdle: boolean): void => {
    if (mayBeIdle.delete(key)) time = Math.max(time, highest.get(key)! + 1);
    highest.set(key, Math.max(time, highest.get(key)!));
    if (thenIdle) mayBeIdle.add(key);
    // On the way to a window, a rise that waits for another input is dropped if its own input goes idle meanwhile.
    if (thenIdle && windowed) steps.push({ value: [key, id++, 1, time] });
    steps.push({ value: [key, id++, thenIdle ? -1 : 1, time] satisfies Event });
    wait(PERIOD);
  };

  for (let left = random.int(3, windowed ? 12 : 20); left > 0; left--) {
    now += random.int(0, 4);
    const time = now - random.int(0, random.chance(30) ? 20 : 3);
    send(random.pick(keys), time, cause === 'markIdle' && random.chance(35));
    if (cause === 'markIdle' || random.chance()) continue;
    wait(PERIOD);
    wait(JUMP * random.int(1, 3));
    for (const key of keys) mayBeIdle.add(key);
  }
  for (const key of keys) send(key, now + random.int(1, 4), false);
  return steps;
}

function idle(name: string, pipeline: string, params: (random: Random) => Params, order?: Order): Kind[] {
  return (['markIdle', 'withIdleness'] as const).map((cause) => ({
    name: `idleness, ${cause}, ${name}`,
    pipeline,
    runner: 'harness',
    order,
    changedByRestore: 'Idleness from before a restart does not count, so the watermark may rise later.',
    generate(random) {
      const own = params(random);
      const common = { bound: random.int(0, 3), ...(cause === 'withIdleness' && { idleAfter: IDLE_AFTER }) };
      return { params: { ...common, ...own }, script: script(random, cause, own.inputs, 'assigner' in own) };
    },
  }));
}

/**
 * On the way to a window, Keyshed passes an idle input in two steps: first up to that input's own watermark, and further
 * once the input has shown that it has no records. So these cases compare the watermark that each record meets, in place
 * of the series of watermarks.
 */
const rowsOnly: Order = (output) => equalWindowEnds(output).filter((event) => 'value' in event);

export const IDLENESS: Kind[] = [
  ...idle('one input', 'idleUnion', () => ({ inputs: 1 })),
  ...idle('union', 'idleUnion', (random) => ({ inputs: random.int(2, 3) })),
  ...idle('two inputs', 'idleConnected', () => ({ inputs: 2 })),
  ...idle('window', 'idleWindow', (random) => ({ inputs: random.int(2, 3), assigner: aligned(random) }), rowsOnly),
];
