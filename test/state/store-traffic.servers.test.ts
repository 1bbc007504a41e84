// What keyed state costs in requests and bytes.
import { TumblingEventTimeWindows } from 'keyshed';
import { expect, it } from 'vitest';
import { Feed } from '../runtime/support/feed.js';
import { NO_CACHE, runningCounts, SOON, TestJob, wordCount } from '../runtime/support/jobs.js';
import { onServers } from '../runtime/support/on-servers.js';
import { RedisData } from '../runtime/support/redis-data.js';
import { numbered } from '../support/log-records.js';
import { digest, listing, watching } from './store-traffic.shared.js';

const at = (timestamp: number, values: string[]) => values.map((value) => ({ value, timestamp }));

it('reads nothing for new key groups or to recover, and loads the keys that a batch misses in one round trip', async () => {
  const traffic = watching(await onServers());
  const words = numbered('word', 500);
  const feed = new Feed<string>().addValues(words);
  const job = wordCount(feed);
  const first = job.start(traffic);
  await job.untilOutput(traffic.log, 500);
  await first.stop();
  expect(traffic.reads).toEqual([]);

  const second = job.start(traffic);
  const journalEnd = async (): Promise<number> => (await traffic.log.offsets(job.journal, 'stable'))[2]!;
  const before = await journalEnd();
  // A takeover and a checkpoint, each with its commit marker.
  await expect.poll(journalEnd, SOON).toBeGreaterThan(before + 2);
  expect(traffic.reads).toEqual([]);

  const again = [...words.slice(0, 200), ...words.slice(0, 200)];
  feed.addValues(again);
  await job.untilOutput(traffic.log, 900);
  feed.addValues(again).end();
  await second.done;
  expect(traffic.reads).toEqual([200]);
  expect(await job.output(traffic.log)).toEqual(runningCounts([...words, ...again, ...again]));
});

it.each([
  ['cached', {}],
  ['evicted', NO_CACHE],
])('writes only what was appended to a long list that is %s', async (_, tuning) => {
  const traffic = watching(await onServers());
  const records = numbered('k:', 305, 100);
  const feed = new Feed<string>().add(at(1, records.slice(0, 300)));
  const job = listing(feed);
  const run = job.start(traffic, tuning);
  for (const [index, record] of records.slice(300).entries()) {
    await expect.poll(() => traffic.writes.length, SOON).toBe(index + 1);
    feed.add(at(1, [record]));
  }
  await expect.poll(() => traffic.writes.length, SOON).toBe(6);
  expect(traffic.writes[0]).toBeGreaterThan(30_000);
  expect(Math.max(...traffic.writes.slice(1))).toBeLessThan(300);
  feed.end();
  await run.done;
  expect(await job.output(traffic.log)).toEqual([['k', 0, digest(records)]]);
});

it.each([
  ['cached', {}],
  ['evicted', NO_CACHE],
])('writes only the entry that changed of a large map that is %s', async (_, tuning) => {
  const traffic = watching(await onServers());
  type Change = [key: number, value?: string];
  const initial = numbered('value', 300, 100).map((value, key): Change => [key, value]);
  const changes: Change[] = [[7, 'replaced'], [300, 'added'], [8], [7, 'replaced again'], [8, 'back']];
  const feed = new Feed<Change>().addValues(initial);
  const job = new TestJob((env) =>
    env
      .fromSource(feed.source)
      .keyBy(() => 'k')
      .process(([key, value], { getMapState }) => {
        const map = getMapState<number, string>('map');
        if (value === undefined) map.remove(key);
        else map.put(key, value);
        return value === 'back' ? [[map.keys().length, map.get(6), map.get(7), map.get(8), map.get(300)]] : [];
      }),
  );
  const run = job.start(traffic, tuning);
  for (const [index, change] of changes.entries()) {
    await expect.poll(() => traffic.writes.length, SOON).toBe(index + 1);
    feed.addValues([change]);
  }
  feed.end();
  await run.done;
  expect(traffic.writes[0]).toBeGreaterThan(30_000);
  expect(Math.max(...traffic.writes.slice(1))).toBeLessThan(200);
  expect(await job.output(traffic.log)).toEqual([[301, initial[6]![1], 'replaced again', 'back', 'added']]);
});

it('leaves nothing of closed windows in Redis but the versions', async () => {
  const backend = await onServers();
  const feed = new Feed<string>().add([...at(1, numbered('long:', 50, 100)), ...at(11, numbered('short', 50))]);
  const job = listing(feed);
  const redis = new RedisData(job.name);
  const timers = async (): Promise<string[]> => (await redis.keys()).filter((key) => key.endsWith(':timers'));
  const run = job.start(backend, NO_CACHE);
  await expect.poll(timers, SOON).not.toEqual([]);
  feed.add([...at(12, ['long:again']), { watermark: 9 }]);
  await job.untilOutput(backend.log, 1);
  feed.add([{ watermark: 19 }]);
  await job.untilOutput(backend.log, 52);
  await run.stop();
  expect([await redis.stateFields(), await timers()]).toEqual([[], []]);
});

it('recovers a checkpoint that is larger than any one message from the journal', async () => {
  const traffic = watching(await onServers());
  const records = numbered('k:', 100, 100_000);
  const feed = new Feed<string>().add(at(1, records));
  const job = new TestJob((env) =>
    env
      .fromSource(feed.source)
      .reinterpretAsKeyedStream(() => 'k')
      .window(TumblingEventTimeWindows.of(10))
      .apply((_key, _window, values) => [digest(values)]),
  );
  const first = job.start(traffic);
  await expect.poll(() => traffic.writes[0] ?? 0, SOON).toBeGreaterThan(10_000_000);
  await first.stop();
  await new RedisData(job.name).restore([]);
  feed.end();
  await job.start(traffic).done;
  expect(await job.output(traffic.log)).toEqual([digest(records)]);
});
