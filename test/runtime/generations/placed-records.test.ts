// Before reinterpretAsKeyedStream a record must be in its key's task, but its key is not yet known.
import * as k from 'keyshed';
import { expect, it } from 'vitest';
import { unique } from '../../support/unique.js';
import { Feed } from '../support/feed.js';
import { failure, inMemory, SOON, sorted, TestJob } from '../support/jobs.js';

type Between = (words: k.DataStream<string>, wait: () => Promise<void>) => k.DataStream<string>;
const WORDS = [...'abcdefghijklmnop'];

it.each<[string, Between]>([
  [
    'in async calls',
    (words, wait) => k.AsyncDataStream.orderedWait(words, (word) => wait().then(() => [word]), { timeout: '5m' }),
  ],
  ['in an exchange', (words) => words.map((word) => word).slotSharingGroup('later')],
])('refuses a rescale that would misplace records %s, and takes it once they are through', async (_, between) => {
  const [backend, feed, name] = [inMemory(), new Feed<string>().addValues(WORDS), unique('job')];
  let [seen, stuck] = [0, true];
  const wait = () => new Promise<void>((resolve) => stuck || resolve());
  const at = (parallelism: number) =>
    new TestJob((env) => {
      const placed = env
        .setParallelism(parallelism)
        .fromSource(feed.source)
        .setParallelism(1)
        .keyBy((word) => word)
        .process((word) => (seen++, [word]));
      return between(placed, wait)
        .reinterpretAsKeyedStream((word) => word)
        .reduce((a, b) => a + b);
    }, name);
  const first = at(2).start(backend, { slotSharingGroups: ['default'] });
  await expect.poll(() => seen, SOON).toBe(WORDS.length);
  await first.stop();

  stuck = false;
  feed.end();
  await expect(at(3).start(backend).done).rejects.toMatchObject(failure('PLAN_MISMATCH', 'catch up'));
  await at(2).start(backend).done;
  await at(3).start(backend).done;
  expect(sorted(await at(3).output(backend.log))).toEqual(WORDS);
});
