import { byKey, type Entries, highest, idsOf, lowest, readingOf, running, spoiling, sumOf } from './entry.js';

export const ROLLING: Entries = {
  reduce: {
    build: (readings) => spoiling(byKey(readings).reduce((a, b) => ({ ...b, note: a.note + b.note }))),
    expected: running((soFar, last) => ({ ...readingOf(last), note: soFar.map(({ note }) => note).join('') })),
  },
  'fold, changing its accumulator': {
    build: (readings) =>
      spoiling(byKey(readings).fold({ ids: [] as number[] }, (all, { id }) => (all.ids.push(id), all))),
    expected: running((soFar) => ({ ids: idsOf(soFar) })),
  },
  sum: {
    build: (readings) => spoiling(byKey(readings).sum('n')),
    expected: running((soFar) => ({ ...readingOf(soFar[0]!), n: sumOf(soFar) })),
  },
  min: {
    build: (readings) => byKey(readings).min('n'),
    expected: running((soFar) => ({ ...readingOf(soFar[0]!), n: lowest(soFar) })),
  },
  max: {
    build: (readings) => byKey(readings).max('n'),
    expected: running((soFar) => ({ ...readingOf(soFar[0]!), n: highest(soFar) })),
  },
  minBy: {
    build: (readings) => spoiling(byKey(readings).minBy('n')),
    expected: running((soFar) => readingOf(soFar.find(({ n }) => n === lowest(soFar))!)),
  },
  'maxBy, keeping the last of equals': {
    build: (readings) => byKey(readings).maxBy('n', false),
    expected: running((soFar) => readingOf(soFar.findLast(({ n }) => n === highest(soFar))!)),
  },
};
