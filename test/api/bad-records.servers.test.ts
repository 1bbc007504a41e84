import { describe, expect, it } from 'vitest';
import { Feed } from '../runtime/support/feed.js';
import { TestJob } from '../runtime/support/jobs.js';
import { onServers } from '../runtime/support/on-servers.js';
import { Tail } from '../support/log-records.js';
import { unique } from '../support/unique.js';
import { lettersIn, unless13 } from './bad-records.shared.js';

describe('a function that throws', () => {
  it('has its cause, operator and input in headers, once across a restart on Kafka', async () => {
    const backend = await onServers();
    const [feed, topic] = [new Feed<number>().addValues([12, 13]), unique('dead')];
    const job = new TestJob((env) => env.fromSource(feed.source).map(unless13).name('check').deadLetterTopic(topic));
    const first = job.start(backend);
    await job.untilOutput(backend.log, 1);
    await first.stop();
    feed.addValues([13, 14]).end();
    expect(await job.start(backend).done).toMatchObject({ deadLetters: 2 });
    expect(await lettersIn(backend.log, topic)).toEqual(
      [0, 1].map((batch) => ({
        value: '13',
        job: job.name,
        error: 'FUNCTION_FAILED',
        cause: expect.stringContaining('unlucky'),
        operator: expect.stringContaining('check'),
        input: `batch ${batch} of the feed`,
      })),
    );
  });

  it('goes to the dead-letter topic in parts if it is too large for one message', async () => {
    const backend = await onServers();
    const topic = unique('dead');
    await backend.log.ensureTopic({ topic, partitions: 1, config: { 'max.message.bytes': '4096' } });
    const text = 'é'.repeat(5000);
    const job = new TestJob((env) =>
      env
        .fromCollection([text])
        .map(() => unless13(13))
        .deadLetterTopic(topic),
    );
    await job.start(backend).done;
    const tail = await new Tail(backend.log, { topic, partition: 0 }).to(3);
    tail.reader.close();
    expect(tail.records.map(({ headers }) => String(headers.at(-1)!.value))).toEqual(['1/3', '2/3', '3/3']);
    expect(JSON.parse(Buffer.concat(tail.records.map(({ value }) => value!)).toString())).toBe(text);
  });
});

describe('a record that is too large for an exchange', () => {
  it('is left out alone', async () => {
    const backend = await onServers();
    const job = new TestJob((env) =>
      env
        .fromCollection([1, 9_000_000, 2])
        .map((length) => 'x'.repeat(length))
        .keyBy(() => 'all')
        .reduce((a, b) => a + b)
        .onBadRecord('skip'),
    );
    expect(await job.start(backend).done).toMatchObject({ skippedRecords: 1 });
    expect(await job.output(backend.log)).toEqual(['x', 'xxx']);
  });
});
