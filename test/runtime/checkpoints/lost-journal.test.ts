import { expect, it } from 'vitest';
import { commit, readValues } from '../../support/log-records.js';
import { Feed } from '../support/feed.js';
import { failure, inMemory, TestJob } from '../support/jobs.js';

it('refuses a journal that lost committed records, however often the job is started', async () => {
  const backend = inMemory();
  const { log } = backend;
  const feed = new Feed<string>().addValues(['a']).end();
  const job = new TestJob((env) => env.fromSource(feed.source));
  await job.start(backend, { checkpointInterval: 10_000 }).done;

  // Kafka goes back to when the job had only just been registered.
  const registration = { topic: job.journal, partition: 0 };
  const [record] = await readValues(log, registration);
  await log.deleteTopic(job.journal);
  await log.ensureTopic({ topic: job.journal, partitions: 2 });
  await commit(await log.openWriter('restore'), registration, [record!]);

  for (let start = 0; start < 4; start++) {
    await expect(job.start(backend).done).rejects.toMatchObject(failure('STATE_LOST', 'beyond the end of the journal'));
  }
  expect((await log.offsets(job.journal, 'end'))[1]).toBe(0);
});
