import * as k from 'keyshed';
import { describe, expect, it } from 'vitest';
import { Feed } from '../../runtime/support/feed.js';
import { inMemory, SOON, sorted, TestJob } from '../../runtime/support/jobs.js';

const { FIRE, PURGE, CONTINUE } = k.TriggerResult;
const DAYS = k.TumblingEventTimeWindows.of('1d');
const DAY = 86_400_000;
const START = Date.parse('2025-03-01T10:00:00Z');

/** Counts three records of each of eight keys, in three tasks. The default times are on three days. */
async function counted(trigger: k.Trigger<unknown, any>, assigner = DAYS, step = DAY, lateness = 0) {
  const records = [0, 1, 2].flatMap((index) =>
    [...'abcdefgh'].map((key) => ({ value: [key, 1] as [string, number], timestamp: START + index * step })),
  );
  const feed = new Feed<[string, number]>().add(records).end();
  const job = new TestJob((env) =>
    env
      .fromSource(feed.source)
      .keyBy(0)
      .window(assigner)
      .trigger(trigger)
      .allowedLateness(lateness)
      .sum(1)
      .setParallelism(3),
  );
  const backend = inMemory();
  const { done, warnings } = job.start(backend, {}, { clock: { now: () => START } });
  await done;
  const countsOfA = (await job.output(backend.log)).flatMap(([key, count]) => (key === 'a' ? count : []));
  return { counts: sorted(countsOfA), warnings };
}

describe.each<[string, k.Trigger<unknown, any>]>([
  ['ContinuousProcessingTimeTrigger', k.ContinuousProcessingTimeTrigger.of('10s')],
  ['CountTrigger', k.CountTrigger.of(2)],
  ['PurgingTrigger', k.PurgingTrigger.of(k.CountTrigger.of(2))],
  ['DeltaTrigger', k.DeltaTrigger.of(1, () => 0)],
  ["a trigger of the user's own", { onElement: () => CONTINUE }],
])('%s on event-time windows', (_, trigger) => {
  it('gives no result for a window that it has not fired, and one warning for the whole job', async () => {
    expect(await counted(trigger)).toEqual({
      counts: [],
      warnings: [
        expect.stringMatching(
          /window-1: the window from 2025-03-01T00:00:00Z to 2025-03-02T00:00:00Z of key '\w' has closed with records.*ContinuousEventTimeTrigger.*onEventTime: \(\) => TriggerResult\.FIRE.*PURGE/,
        ),
      ],
    });
  });

  it('gives every result with the advised method', async () => {
    expect(await counted({ ...trigger, onEventTime: () => FIRE })).toEqual({ counts: [1, 1, 1], warnings: [] });
  });
});

it('gives every result with the advised ContinuousEventTimeTrigger', async () => {
  expect(await counted(k.ContinuousEventTimeTrigger.of('1d'))).toEqual({ counts: [1, 1, 1], warnings: [] });
});

it.each([
  ['tumbling', DAYS],
  ['session', k.EventTimeSessionWindows.withGap('1m')],
])('warns of a %s window only if a record came after its last firing', async (_, assigner) => {
  expect(await counted(k.CountTrigger.of(2), assigner, 1)).toEqual({ counts: [2], warnings: [expect.any(String)] });
  expect(await counted(k.CountTrigger.of(3), assigner, 1)).toEqual({ counts: [3], warnings: [] });
});

it('does not warn of a window that fired before it closed, or that was purged on purpose', async () => {
  expect(await counted(k.EventTimeTrigger.create(), DAYS, 1, 5000)).toEqual({ counts: [3], warnings: [] });
  expect(await counted({ ...k.CountTrigger.of(2), onEventTime: () => PURGE })).toEqual({ counts: [], warnings: [] });
});

it('advises onProcessingTime for windows in processing time, and that works', async () => {
  const start = (trigger: k.Trigger<unknown, number>) => {
    const feed = new Feed<number>().addValues([7]);
    const windows = k.TumblingProcessingTimeWindows.of(20);
    const job = new TestJob((env) => env.fromSource(feed.source).windowAll(windows).trigger(trigger).sum(0));
    const backend = inMemory();
    return { ...job.start(backend), output: () => job.output(backend.log) };
  };
  const plain = start(k.CountTrigger.of(2));
  const mended = start({ ...k.CountTrigger.of(2), onProcessingTime: () => FIRE });
  await expect
    .poll(() => plain.warnings, SOON)
    .toEqual([expect.stringContaining('onProcessingTime: () => TriggerResult.FIRE')]);
  await expect.poll(mended.output, SOON).toEqual([7]);
  await Promise.all([plain.stop(), mended.stop()]);
  expect(mended.warnings).toEqual([]);
});
