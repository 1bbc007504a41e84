import { describe, expect, it } from 'vitest';
import { Feed } from '../support/feed.js';
import { failure, inMemory } from '../support/jobs.js';
import { flaky } from './workers.shared.js';

describe('a task whose function throws', () => {
  it('waits twice as long each time, and past the limit fails the job with the cause', async () => {
    const { job } = flaky(new Feed<number>().addValues([1]), () => true);
    const run = job.start(inMemory(), { restart: { attempts: 4, delay: 2, maxDelay: 10 } });
    await expect(run.done).rejects.toMatchObject({
      ...failure('FUNCTION_FAILED', 'no luck (after 4 restarts)'),
      cause: new Error('no luck'),
    });
    expect(run.warnings.map((warning) => /follows in (\w+)/.exec(warning)![1])).toEqual(['2ms', '4ms', '8ms', '10ms']);
  });
});
