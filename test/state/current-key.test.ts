import { type DataStream, perTask } from 'keyshed';
import { expect, it } from 'vitest';
import { play } from '../operators/support/play.js';
import { failure } from '../runtime/support/jobs.js';

it("refuses keyed state between records, where it would be the last key's", async () => {
  const build = (words: DataStream<string>) =>
    words
      .keyBy((word) => word)
      .map(
        perTask(({ getState }) => {
          let last: string | undefined;
          return {
            map: (word: string) => (last = word),
            snapshotState: () => void (last && getState<string>('last').update(last)),
          };
        }),
      );
  await expect(play({ build }, [{ value: 'a' }])).rejects.toMatchObject(
    failure('INVALID_PLAN', 'only while a keyed record or a timer is being processed'),
  );
});
