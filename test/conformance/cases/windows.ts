import type { Kind, Order, Params } from '../case.js';
import { equalClockEnds, equalWindowEnds, mergedInAnyOrder, withinEachChannel, withinEachWindow } from '../orders.js';
import type { Random } from '../random.js';
import {
  aligned,
  byClock,
  count,
  dynamicSession,
  global,
  session,
  sliding,
  slidingCount,
  tumbling,
} from './assigners.js';
import { withoutRepeatedSessions } from './repeated-sessions.js';
import { eventTime, oddAmount, processingTime, type Shape } from './scripts.js';

type Settings = (random: Random) => Params;

const AGGREGATIONS = ['sum', 'min', 'max', 'minBy', 'maxBy'];
const ALL_FUNCTIONS = ['apply', 'process', 'reduce', 'aggregate', 'reduceThenApply', ...AGGREGATIONS];
/** These functions give the same result in whatever order sessions merge. */
const MERGING_FUNCTIONS = ['apply', 'process', 'total', 'aggregate', 'reduceThenApply', 'aggregateThenProcess'];

const sessionContents = (then?: Order): Order => mergedInAnyOrder([2], then);

function windows(name: string, order: Order | undefined, settings: Settings, shape?: (random: Random) => Shape): Kind {
  return {
    name,
    pipeline: 'window',
    order,
    generate: (random) =>
      withoutRepeatedSessions({
        params: { function: 'apply', ...settings(random) },
        script: eventTime(random, shape?.(random)),
      }),
  };
}

function lateData(random: Random): Params {
  return { lateness: random.pick([0, 1, 3, 8, 20]), lateOutput: random.chance() };
}

function anyFunction(random: Random): Params {
  return { function: random.pick(ALL_FUNCTIONS), first: random.chance() };
}

function trigger(type: string, random: Random, purging = random.chance(30)): Params {
  return { trigger: { type, size: random.int(1, 4), purging } };
}

function oddAmounts(random: Random): Shape {
  return random.chance() ? { amount: () => oddAmount(random) } : {};
}

const ASSIGNERS: Kind[] = [
  windows('tumbling windows', equalWindowEnds, (random) => ({ assigner: tumbling(random) })),
  windows('sliding windows', equalWindowEnds, (random) => ({ assigner: sliding(random) })),
  ...Object.entries({ 'session windows': session, 'session windows, dynamic gap': dynamicSession }).map(
    ([name, assigner]) =>
      windows(name, sessionContents(equalWindowEnds), (random) => ({
        assigner: assigner(random),
        function: random.pick(MERGING_FUNCTIONS),
      })),
  ),
  // With records in order, a session grows only at its end, so the order of its contents is fixed.
  windows(
    'session windows, records in order',
    equalWindowEnds,
    (random) => ({ assigner: session(random), ...anyFunction(random) }),
    () => ({ inOrder: true }),
  ),
  windows('timeWindow, against its assigners', equalWindowEnds, (random) => ({
    assigner: { ...aligned(random), offset: 0 },
    shorthand: true,
  })),
  windows('count windows', undefined, (random) => ({ assigner: count(random), ...anyFunction(random) })),
  windows('count windows, sliding', undefined, (random) => ({
    assigner: slidingCount(random),
    ...anyFunction(random),
  })),
  windows('global windows', undefined, (random) => ({
    assigner: global(),
    ...(random.chance(85) ? trigger(random.pick(['count', 'delta']), random) : {}),
  })),
  {
    ...windows('windowAll', undefined, (random) => ({
      assigner: random.pick([tumbling, sliding, count, slidingCount])(random),
      ...anyFunction(random),
      ...lateData(random),
    })),
    pipeline: 'windowAll',
  },
  {
    ...windows('windowAll, sessions', sessionContents(), (random) => ({ assigner: session(random) })),
    pipeline: 'windowAll',
  },
  windows(
    'windows at parallelism 3',
    withinEachChannel((row) => row[0]),
    (random) => ({ assigner: aligned(random), lateness: random.int(0, 5), parallelism: 3 }),
  ),
];

const FUNCTION_NAMES = {
  process: 'process',
  reduce: 'reduce',
  aggregate: 'aggregate',
  fold: 'fold, against aggregate',
  reduceThenApply: 'reduce with a window function',
  aggregateThenProcess: 'aggregate with a process function',
  windowState: 'state',
};

const FUNCTIONS: Kind[] = [
  ...Object.entries(FUNCTION_NAMES).map(([name, title]) =>
    windows(`window ${title}`, equalWindowEnds, (random) => ({
      assigner: aligned(random),
      function: name,
      ...lateData(random),
    })),
  ),
  ...AGGREGATIONS.map((name) =>
    windows(
      `window ${name}`,
      equalWindowEnds,
      (random) => ({ assigner: aligned(random), function: name, first: random.chance(), ...lateData(random) }),
      oddAmounts,
    ),
  ),
];

const LATENESS: Kind[] = [
  windows('allowed lateness', equalWindowEnds, (random) => ({
    assigner: aligned(random),
    lateness: random.int(1, 12),
  })),
  windows('late side output', equalWindowEnds, (random) => ({
    assigner: aligned(random),
    ...lateData(random),
    lateOutput: true,
  })),
  windows('late records in sessions', sessionContents(equalWindowEnds), (random) => ({
    assigner: random.pick([session, dynamicSession])(random),
    function: random.pick(MERGING_FUNCTIONS),
    ...lateData(random),
  })),
];

function triggered(name: string, order: Order | undefined, assigner: Settings, type: string, purging?: true): Kind {
  return windows(name, order, (random) => ({
    assigner: assigner(random),
    function: random.pick(['apply', 'apply', 'total']),
    ...trigger(type, random, purging),
    ...lateData(random),
  }));
}

const TRIGGERS: Kind[] = [
  triggered('count trigger', undefined, aligned, 'count'),
  triggered('count trigger on sessions', sessionContents(), session, 'count'),
  triggered('purging trigger', equalWindowEnds, aligned, 'eventTime', true),
  triggered('purging trigger on sessions', sessionContents(equalWindowEnds), session, 'eventTime', true),
  triggered('continuous trigger', withinEachWindow, aligned, 'continuous'),
  triggered('continuous trigger on sessions', sessionContents(withinEachWindow), session, 'continuous'),
  triggered('delta trigger', undefined, aligned, 'delta'),
  triggered('custom trigger', equalWindowEnds, aligned, 'custom'),
];

const EVICTORS = ['count', 'time', 'delta'].flatMap((type) =>
  [false, true].map((after) =>
    windows(`${type} evictor, ${after ? 'after' : 'before'}`, equalWindowEnds, (random) => ({
      ...(random.chance()
        ? { assigner: aligned(random), lateness: random.pick([0, 20]) }
        : { assigner: random.pick([tumbling, global])(random), ...trigger('count', random, false) }),
      evictor: { type, size: random.int(1, 4), after },
      function: random.pick(['apply', 'apply', 'process', 'reduce', 'aggregate', 'reduceThenApply', 'sum']),
    })),
  ),
);

/**
 * Only the time evictor is tested on sessions, because the other evictors depend on the order in which sessions merge.
 */
const SESSION_EVICTOR = windows('time evictor on sessions', sessionContents(equalWindowEnds), (random) => ({
  assigner: session(random),
  evictor: { type: 'time', size: random.int(1, 8), after: random.chance() },
  ...lateData(random),
}));

function onTheClock(name: string, order: Order, stride: number, settings: Settings): Kind {
  return {
    name: `processing-time ${name}`,
    pipeline: 'window',
    runner: 'harness',
    order,
    generate: (random) => withoutRepeatedSessions({ params: settings(random), script: processingTime(random, stride) }),
  };
}

const PROCESSING_TIME: Kind[] = [
  ...Object.entries({ tumbling, sliding, session, 'dynamic session': dynamicSession }).map(([name, assigner]) =>
    onTheClock(`${name} windows`, equalClockEnds, 2, (random) => ({
      assigner: byClock(assigner(random)),
      ...anyFunction(random),
    })),
  ),
  // These timers fall on multiples of four, and the clock stops halfway between them.
  onTheClock('continuous trigger', withinEachWindow, 4, (random) => ({
    assigner: byClock(aligned(random)),
    function: 'apply',
    trigger: { type: 'continuousProcessing', size: random.pick([4, 8]) },
  })),
];

export const WINDOWS = [
  ...ASSIGNERS,
  ...FUNCTIONS,
  ...LATENESS,
  ...TRIGGERS,
  ...EVICTORS,
  SESSION_EVICTOR,
  ...PROCESSING_TIME,
];
