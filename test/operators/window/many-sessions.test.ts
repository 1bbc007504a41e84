// A key with hundreds of open sessions, against a plain model, across checkpoints and restores.
import fc from 'fast-check';
import { type DataStream, EventTimeSessionWindows } from 'keyshed';
import type { ScriptStep } from 'keyshed/testing';
import { expect, it } from 'vitest';
import { play, valuesOf } from '../support/play.js';

const GAP = 2;

type Listed = [start: number, end: number, records: number[]];

/** A merged session lists the records of its parts from the earliest part on, and then the record that joined them. */
function modelled(times: number[]): Listed[] {
  let sessions: Listed[] = [];
  for (const [record, time] of times.entries()) {
    const touched = sessions.filter(([start, end]) => start <= time + GAP && time <= end);
    const merged: Listed = [
      Math.min(time, ...touched.map(([start]) => start)),
      Math.max(time + GAP, ...touched.map(([, end]) => end)),
      [...touched.flatMap(([, , records]) => records), record],
    ];
    sessions = [...sessions.filter((one) => !touched.includes(one)), merged].sort((a, b) => a[0] - b[0]);
  }
  return sessions;
}

it.for([0, 5])('lists each session and its records in order, with a lateness of %i', async (lateness) => {
  const build = (input: DataStream<number>) =>
    input
      .keyBy(() => 'key')
      .window(EventTimeSessionWindows.withGap(GAP))
      .allowedLateness(lateness)
      .apply((_key, { start, end }, records): Listed[] => [[start, end, records]]);
  // In the narrow span the sessions merge into a few large ones. In the wide span many small sessions stay open.
  for (const span of [200, 1200]) {
    const scattered = fc.sample(fc.noBias(fc.nat(span)), { seed: 1, numRuns: 500 });
    const times = [...Array<number>(70).fill(50), ...scattered];
    const steps = times.flatMap((timestamp, value): ScriptStep<number>[] => [
      { value, timestamp },
      ...(value % 150 === 0
        ? [{ snapshotAndRestore: true } as const]
        : value % 25 === 0
          ? [{ processingTime: 0 }]
          : []),
    ]);
    steps.push({ watermark: 100 }, { snapshotAndRestore: true });
    expect(valuesOf(await play({ build }, steps))).toEqual(modelled(times));
  }
});
