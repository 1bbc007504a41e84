import { createHash } from 'node:crypto';
import { TumblingEventTimeWindows } from 'keyshed';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { overriding } from '../runtime/support/faults.js';
import { Feed } from '../runtime/support/feed.js';
import { TestJob } from '../runtime/support/jobs.js';

interface Traffic extends Backend {
  /** For each round trip that asked for state: the number of fields. */
  readonly reads: number[];
  /** For each write of state: the bytes of its fields. */
  readonly writes: number[];
}

export function watching({ log, store }: Backend): Traffic {
  const reads: number[] = [];
  const writes: number[] = [];
  const watched = overriding(store, {
    read(stage, requests) {
      const fields = requests.flatMap((request) => request.fields).length;
      if (fields > 0) reads.push(fields);
      return store.read(stage, requests);
    },
    async apply(stage, changes) {
      const versions = await store.apply(stage, changes);
      if (changes.length > 0) writes.push(changes.reduce((sum, { setFields }) => sum + setFields.length, 0));
      return versions;
    },
  });
  return { log, store: watched, reads, writes };
}

export const digest = (texts: string[]): string => createHash('sha256').update(texts.join()).digest('hex');

/** Windows of 10 ms that keep their records. A record's key is the text before its colon. */
export function listing(feed: Feed<string>): TestJob<[key: string, start: number, digest: string]> {
  return new TestJob((env) =>
    env
      .fromSource(feed.source)
      .keyBy((text) => text.split(':')[0]!)
      .window(TumblingEventTimeWindows.of(10))
      .apply((key, { start }, values): [string, number, string][] => [[key, start, digest(values)]]),
  );
}
