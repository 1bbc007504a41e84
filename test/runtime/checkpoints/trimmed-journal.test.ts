// A journal may be trimmed while it is being read: by the task's own commit, or by an owner that was replaced.
import { expect, it } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { ForgetfulStore, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { inMemory, NO_CACHE, runningCounts, wordCount } from '../support/jobs.js';

/** Once armed, trims the counting task's first entry just as a read of its journal begins. */
function trimmingUnderReader(log: Log, journal: string): { log: Log; armed: boolean } {
  const trap = {
    armed: false,
    log: overriding(log, {
      read(from, offset, wake) {
        if (trap.armed && from.topic === journal && from.partition === 2) {
          trap.armed = false;
          void log.trim(from, 1);
        }
        return log.read(from, offset, wake);
      },
    }),
  };
  return trap;
}

it('repairs from what is left of a journal that is trimmed during the repair', async () => {
  const store = new ForgetfulStore();
  const feed = new Feed<string>().addValues(['a', 'b']);
  const job = wordCount(feed);
  const trap = trimmingUnderReader(inMemory().log, job.journal);
  const { log } = trap;
  const run = job.start({ log, store }, NO_CACHE);
  await job.untilOutput(log, 2);

  trap.armed = true;
  store.forget(Infinity);
  feed.addValues(['a', 'b']).end();
  await run.done;
  expect(trap.armed).toBe(false);
  expect(await job.output(log)).toEqual(runningCounts(['a', 'b', 'a', 'b']));
});

it('takes over from what is left of a journal that is trimmed during the takeover', async () => {
  const store = new ForgetfulStore();
  const feed = new Feed<string>().addValues(['a', 'b']);
  const job = wordCount(feed);
  const trap = trimmingUnderReader(inMemory().log, job.journal);
  const { log } = trap;
  const first = job.start({ log, store });
  await job.untilOutput(log, 2);
  await first.stop();

  trap.armed = true;
  store.forget(Infinity);
  feed.addValues(['a', 'b']).end();
  await job.start({ log, store }).done;
  expect(trap.armed).toBe(false);
  expect(await job.output(log)).toEqual(runningCounts(['a', 'b', 'a', 'b']));
});
