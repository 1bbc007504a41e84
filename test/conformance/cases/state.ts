import type { Kind, Step } from '../case.js';
import { equalTimers } from '../orders.js';
import type { Random } from '../random.js';
import { eventTime, oddAmount, processingTime, untimed } from './scripts.js';

const AGGREGATIONS = ['sum', 'min', 'max', 'minBy', 'maxBy'];
const STATE_TYPES = ['value', 'list', 'map', 'reducing', 'aggregating'];

function numbers(random: Random): Step[] {
  return eventTime(random, random.chance() ? { amount: () => oddAmount(random) } : {});
}

export const STATE: Kind[] = [
  {
    name: 'rolling reduce',
    pipeline: 'rolling',
    generate: (random) => ({ params: { method: 'reduce' }, script: eventTime(random) }),
  },
  {
    name: 'rolling fold, against value state',
    pipeline: 'fold',
    generate: (random) => ({ params: { initial: random.pick(['', 'start']) }, script: eventTime(random) }),
  },
  ...AGGREGATIONS.map((method): Kind => ({
    name: `rolling ${method}`,
    pipeline: 'rolling',
    generate: (random) => ({
      params: { method, position: random.pick([2, 2, 3]), first: random.chance() },
      script: numbers(random),
    }),
  })),
  {
    name: 'rolling aggregations by path',
    pipeline: 'rollingByPath',
    generate(random) {
      const method = random.pick(AGGREGATIONS);
      const path = random.pick(['score.f1', 'address.floor', method === 'sum' ? 'score.f0' : 'address.zip']);
      return { params: { method, path, first: random.chance() }, script: numbers(random) };
    },
  },
  {
    name: 'event-time timers',
    pipeline: 'timers',
    order: equalTimers,
    generate: (random) => ({ params: { eventTime: true }, script: eventTime(random) }),
  },
  {
    name: 'processing-time timers',
    pipeline: 'timers',
    runner: 'harness',
    order: equalTimers,
    generate: (random) => ({ params: {}, script: processingTime(random, 2) }),
  },
  ...STATE_TYPES.flatMap((type): Kind[] => [
    {
      name: `${type} state`,
      pipeline: 'keyedState',
      generate: (random) => ({ params: { type }, script: eventTime(random) }),
    },
    {
      name: `${type} state with TTL`,
      pipeline: 'keyedState',
      runner: 'harness',
      generate: (random) => ({
        params: { type, ttl: random.int(1, 10), refreshOnRead: random.chance() },
        script: processingTime(random, 1),
      }),
    },
  ]),
  {
    name: 'operator state',
    pipeline: 'operatorState',
    generate: (random) => ({ params: { size: random.int(1, 5) }, script: untimed(random) }),
  },
];
