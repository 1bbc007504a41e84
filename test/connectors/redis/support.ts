import { inspect } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { connectRedis } from '../../../connectors/redis/redis-store.js';
import { createLogger } from '../../../src/base/logger.js';
import type { Store } from '../../../src/state/store.js';
import { Feed } from '../../runtime/support/feed.js';
import { NO_CACHE, runningCounts, sorted, wordCount } from '../../runtime/support/jobs.js';
import { onServers } from '../../runtime/support/on-servers.js';
import { change } from '../../support/group-change.js';

export const STAGE = { job: 'job', stage: 'stage' };

/** Servers that stop when the test ends. */
export async function forThisTest<S extends { stop(): Promise<void> }>(starting: Promise<S>): Promise<S> {
  const servers = await starting;
  onTestFinished(() => servers.stop());
  return servers;
}

export async function open(url: string): Promise<{ store: Store; warnings: string[] }> {
  const warnings: string[] = [];
  const store = await connectRedis(url, { ...createLogger('silent'), warn: (text) => void warnings.push(text) });
  onTestFinished(() => store.close());
  return { store, warnings };
}

/** Why the URL cannot be used. Every password in these tests starts with hunter2, and none may be in the error. */
export async function errorOf(url: string): Promise<unknown> {
  const error = await open(url).then(
    () => undefined,
    (thrown: unknown) => thrown,
  );
  expect(inspect(error, { depth: null })).not.toContain('hunter2');
  return error;
}

export async function valueIn(store: Store, group = 0, stage = STAGE): Promise<[number, string | undefined]> {
  const [reply] = await store.read(stage, [{ group, fields: ['a'] }]);
  return [reply!.version, reply!.items[0]?.toString()];
}

/** Fills a group, and dumps it with `upset` between the third page and the fourth. Gives the fields that never came. */
export async function missedByDump(store: Store, upset: () => Promise<unknown>, stage = STAGE): Promise<string[]> {
  const missed = new Set(Array.from({ length: 5000 }, (_, at) => `field-${at}`));
  await store.apply(stage, [change(0, 1, { set: [...missed].flatMap((name) => [name, '']) })]);
  let cursor: string | undefined;
  for (let pages = 0; pages === 0 || cursor !== undefined; pages++) {
    if (pages === 3) await upset();
    const page = await store.dump(stage, 0, cursor);
    for (const [field] of page.fields) missed.delete(String(field));
    cursor = page.next;
  }
  return [...missed];
}

/** A running word count on Kafka and this Redis. It has no cache, so each count comes from Redis. */
export async function countingOn(url: string) {
  const backend = await onServers(url);
  const feed = new Feed<string>();
  const job = wordCount(feed);
  const run = job.start(backend, NO_CACHE);
  const words: string[] = [];
  const add = (): number => {
    const more = Array.from({ length: 60 }, (_, at) => `word-${at % 40}`);
    feed.addValues(more);
    return words.push(...more);
  };
  return {
    name: job.name,
    warnings: run.warnings,
    add,
    count: () => job.untilOutput(backend.log, add()),
    async expectBatchResult(): Promise<void> {
      feed.end();
      await run.done;
      expect(sorted(await job.output(backend.log))).toEqual(sorted(runningCounts(words)));
    },
  };
}
