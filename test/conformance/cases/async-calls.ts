// Cases with async calls that time out or are retried. A record's tag is the number of its attempts that go wrong. Its
// amount says how: 0 is an error, 1 is a result that says "pending", and 2 is no answer at all.
import type { Kind, Params } from '../case.js';
import { betweenWatermarks } from '../orders.js';
import type { Random } from '../random.js';
import { eventTime } from './scripts.js';

const [ERROR, PENDING, SILENCE] = [0, 1, 2];

/**
 * In milliseconds. Keyshed times its calls by the machine's clock, so the delays of a case add up either to a small
 * part of this or to more than all of it.
 */
const TIMEOUT = 60;

function calls(name: string, faults: number[], params: (random: Random) => Params): Kind[] {
  return [true, false].map((ordered) => ({
    name: `async ${name}, ${ordered ? 'ordered' : 'unordered'}`,
    pipeline: 'asyncFaults',
    runner: 'harness',
    overlapsSteps: true,
    order: ordered ? undefined : betweenWatermarks,
    generate(random) {
      const own = params(random);
      const script = eventTime(random).map((step) => {
        if (!('value' in step)) return step;
        const fault = random.pick(faults);
        // An error in the last attempt would fail the job.
        const wrong = random.chance(70) ? 0 : random.int(1, own.attempts);
        const tag = fault === ERROR ? Math.min(wrong, own.attempts - 1) : wrong;
        return { ...step, value: [step.value[0], step.value[1], fault, tag] as typeof step.value };
      });
      return { params: { ordered, timeout: TIMEOUT, ...own }, script };
    },
  }));
}

export const ASYNC_CALLS: Kind[] = [
  ...calls('timeouts', [SILENCE], () => ({ attempts: 1 })),
  ...calls('retries', [ERROR, PENDING], (random) => ({
    attempts: random.int(2, 4),
    delay: 1,
    maxDelay: random.pick([1, 4]),
  })),
  ...calls('retries that time out', [ERROR, PENDING, SILENCE], (random) => {
    const delay = random.pick([1, 2 * TIMEOUT]);
    return { attempts: random.int(2, 3), delay, maxDelay: delay };
  }),
];
