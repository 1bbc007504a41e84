import { TumblingEventTimeWindows } from 'keyshed';
import { expect, it } from 'vitest';
import { Feed } from '../runtime/support/feed.js';
import { inMemory, TestJob } from '../runtime/support/jobs.js';

it('keeps state under its key when a function changes the tuple that it was given as the key', async () => {
  const backend = inMemory();
  const feed = new Feed<number>();
  const job = new TestJob((env) =>
    env
      .fromSource(feed.source)
      .keyBy(() => ['a', 'b'])
      .window(TumblingEventTimeWindows.of(10))
      .apply((key, _window, values) => [[key.reverse().join(''), ...values]]),
  );
  feed.add([{ value: 1, timestamp: 1 }, { value: 2, timestamp: 11 }, { watermark: 9 }]);
  const first = job.start(backend);
  await job.untilOutput(backend.log, 1);
  await first.stop();

  feed.add([{ value: 3, timestamp: 12 }]).end();
  await job.start(backend).done;
  expect(await job.output(backend.log)).toEqual([
    ['ba', 1],
    ['ba', 2, 3],
  ]);
});
