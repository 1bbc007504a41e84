import type { Kind, Params } from '../case.js';
import { anyOrder, betweenWatermarks } from '../orders.js';
import type { Random } from '../random.js';
import { eventTime, oddAmount, untimed } from './scripts.js';

function basic(name: string, pipeline: string, params: (random: Random) => Params = () => ({})): Kind {
  return { name, pipeline, generate: (random) => ({ params: params(random), script: eventTime(random) }) };
}

export const BASICS: Kind[] = [
  {
    name: 'map',
    pipeline: 'map',
    generate: (random) => ({
      params: { factor: random.int(-2, 2) },
      script: random.pick([eventTime, untimed])(random, { amount: () => oddAmount(random) }),
    }),
  },
  basic('flatMap', 'flatMap'),
  basic('filter', 'filter', (random) => ({ above: random.int(-2, 4) })),
  basic('project', 'project', (random) => ({ positions: random.list(1, 4, () => random.int(0, 3)) })),
  { ...basic('union', 'union'), order: anyOrder },
  { ...basic('union with itself', 'union', () => ({ withItself: true })), order: anyOrder },
  basic('side outputs', 'sideOutputs'),
  basic('split and select, against side outputs', 'split', (random) => ({
    select: random.pick([[2], [3], [2, 3], [2, 5], [2, 3, 5]]),
  })),
  basic('async I/O, ordered', 'async', (random) => ({ ordered: true, capacity: random.int(1, 8) })),
  { ...basic('async I/O, unordered', 'async', (random) => ({ capacity: random.int(1, 8) })), order: betweenWatermarks },
  {
    name: 'iterate',
    pipeline: 'iterate',
    runner: 'legacy',
    order: anyOrder,
    generate: (random) => ({
      params: { stride: random.int(1, 3) },
      script: eventTime(random).filter((step) => 'value' in step),
    }),
  },
];
