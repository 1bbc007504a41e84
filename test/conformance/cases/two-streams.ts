// Cases with two inputs. The records with an even tag are the left input, and the others are the right input.
import type { Kind, Order, Params } from '../case.js';
import { equalTimers, equalWindowEnds, mergedInAnyOrder, pairsOfOneRecord } from '../orders.js';
import type { Random } from '../random.js';
import { aligned, session } from './assigners.js';
import { eventTime } from './scripts.js';

/**
 * A kind that runs in the test harness. On a cluster the two inputs would race, and the script's order would be lost.
 */
function inStep(name: string, pipeline: string, order?: Order, params: (random: Random) => Params = () => ({})): Kind {
  return {
    name,
    pipeline,
    runner: 'harness',
    order,
    generate: (random) => ({ params: params(random), script: eventTime(random) }),
  };
}

/**
 * A kind that runs on a cluster. It has no late records, so the race between the inputs cannot change a window's
 * contents.
 */
function racing(name: string, pipeline: string): Kind {
  return {
    name,
    pipeline,
    order: equalWindowEnds,
    generate: (random) => ({
      params: { assigner: aligned(random), lateness: 0 },
      script: eventTime(random, { onTime: true }),
    }),
  };
}

const lateWindows = (random: Random): Params => ({ assigner: aligned(random), lateness: random.pick([0, 2, 10]) });

function interval(random: Random, narrowest: number): Params {
  const lower = random.int(-8, 4);
  return { lower, upper: lower + random.int(narrowest, 10) };
}

export const TWO_STREAMS: Kind[] = [
  racing('window join', 'windowJoin'),
  inStep('window join, late records', 'windowJoin', equalWindowEnds, lateWindows),
  racing('coGroup', 'coGroup'),
  inStep('coGroup, late records', 'coGroup', equalWindowEnds, lateWindows),
  inStep('coGroup, sessions', 'coGroup', mergedInAnyOrder([1, 2], equalWindowEnds), (random) => ({
    ...lateWindows(random),
    assigner: session(random),
  })),
  inStep('interval join', 'intervalJoin', pairsOfOneRecord, (random) => interval(random, 0)),
  inStep('interval join, exclusive bounds', 'intervalJoin', pairsOfOneRecord, (random) => ({
    ...interval(random, 2),
    ...random.pick([
      { lowerExclusive: true },
      { upperExclusive: true },
      { lowerExclusive: true, upperExclusive: true },
    ]),
  })),
  inStep('interval join, late side outputs', 'intervalJoin', pairsOfOneRecord, (random) => ({
    ...interval(random, 0),
    lateOutput: true,
  })),
  inStep('coMap', 'coMap'),
  inStep('coFlatMap', 'coFlatMap'),
  inStep('coProcess', 'coProcess', equalTimers),
  inStep('broadcast state', 'broadcastState'),
  inStep('broadcast state, keyed', 'keyedBroadcastState', equalTimers),
];
