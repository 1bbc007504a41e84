import { TumblingEventTimeWindows } from 'keyshed';
import { expect, it } from 'vitest';
import { unique } from '../../support/unique.js';
import { Feed } from '../support/feed.js';
import { inMemory, sorted, TestJob } from '../support/jobs.js';

const KEYS = 45_000;

it.each([
  ['the same parallelism', 1],
  ['another parallelism', 2],
])('commits in the middle of firing many timers, and goes on from there at %s', async (_, parallelism) => {
  const backend = inMemory();
  const keys = [...Array(KEYS).keys()];
  // The records after the watermark wait at the gate while it fires, so a checkpoint has to hold them.
  const feed = new Feed<number>()
    .add(keys.map((value) => ({ value, timestamp: 5 })))
    .add([{ watermark: 9 }, { value: 1, timestamp: 15 }, { value: 2, timestamp: 15 }, { watermark: 19 }]);
  const name = unique('job');
  const version = (tasks: number, fired: () => void) =>
    new TestJob(
      (env) =>
        env
          .fromSource(feed.source)
          .keyBy((key) => key)
          .window(TumblingEventTimeWindows.of(10))
          .apply((key, window) => (fired(), [[key, window.start]]))
          .setParallelism(tasks),
      name,
    );

  let firings = 0;
  const first = version(1, () => void (++firings === 15_000 && run.stop()));
  const run = first.start(backend, { cacheBytes: 1_000_000 });
  await run.done;
  expect((await first.output(backend.log)).length).toBe(firings);
  expect(firings).toBeLessThan(KEYS);

  feed.end();
  await version(parallelism, () => firings++).start(backend, { cacheBytes: 1_000_000 }).done;
  expect(firings).toBe(KEYS + 2);
  expect(sorted(await first.output(backend.log))).toEqual(sorted([...keys.map((key) => [key, 0]), [1, 10], [2, 10]]));
});
