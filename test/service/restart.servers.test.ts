import { describe, expect, it } from 'vitest';
import { eventually, log, newTopic, produce, valuesIn } from '../connectors/kafka/support/live.js';
import { unique } from '../support/unique.js';
import { scratchFile } from './keyshed-process.js';
import { type JobCommand, keyshedRun } from './on-kafka.js';

const SUMS = scratchFile(
  'sums.js',
  `import { defineJob, json, kafkaSink, kafkaSource, Types } from 'keyshed';
  export default defineJob('sums', (env, { input, output, interval = '10ms', keyType = 'INT', groups = '128' }) => {
    const sums = env
      .enableCheckpointing(interval)
      
      .setMaxParallelism(Number(groups))
      .fromSource(kafkaSource({ topic: input, format: json() }))
      .reinterpretAsKeyedStream(() => 0, Types[keyType])
      .reduce((a, b) => a + b);
    sums.print();
    sums.sinkTo(kafkaSink({ topic: output, format: json(), partitions: 1 }));
  });`,
);

/** A job that keeps a running sum, with the means to feed it and to await its committed results. */
async function newSums() {
  const [input, output, name] = [await newTopic(1), unique('sums'), unique('job')];
  const command = (params: JobCommand['params']): JobCommand => ({
    file: SUMS,
    name,
    params: { input, output, ...params },
  });
  return {
    name,
    output,
    start: (params: JobCommand['params'] = {}) => keyshedRun(command(params)),
    feed: (...values: number[]) =>
      produce(
        input,
        values.map((value) => ({ value })),
      ),
    hasCommitted: (...sums: number[]) => eventually(async () => expect(await valuesIn(output)).toEqual(sums)),
  };
}

describe('a job on Kafka', () => {
  it('commits what it has on SIGTERM and exits 0, and its next start goes on from there', async () => {
    const { start, feed, output, hasCommitted } = await newSums();
    await feed(1, 2);
    const first = start({ interval: '20s' });
    await first.says('3\n', 'stdout');
    const { code, stderr } = await first.kill('SIGTERM');
    expect(code, stderr).toBe(0);
    expect(stderr).toContain('is stopped');
    expect(await valuesIn(output)).toEqual([1, 3]);

    await feed(4);
    const second = start();
    await hasCommitted(1, 3, 7);
    expect(await second.kill('SIGTERM')).toMatchObject({ code: 0, stdout: '7\n' });
  });

  it('is handed to a spare worker when its worker leaves, as in a rolling deploy, with nothing written twice', async () => {
    const { start, feed, hasCommitted } = await newSums();
    await feed(1, 2);
    const first = start();
    await hasCommitted(1, 3);
    const second = start();
    await second.says('has 2 workers, and this one stands by');

    await feed(4);
    expect((await first.kill('SIGTERM')).code).toBe(0);
    await feed(8);
    await hasCommitted(1, 3, 7, 15);
    const { code, stderr } = await second.kill('SIGTERM');
    expect(code, stderr).toBe(0);
    expect(stderr).not.toContain('WARN');
  });

  it('refuses a plan that does not fit its state before it writes anything, and then goes on under the old one', async () => {
    const { name, start, feed, hasCommitted } = await newSums();
    await feed(1, 2);
    const first = start();
    await hasCommitted(1, 3);
    await first.kill('SIGTERM');
    const journal = `keyshed.${name}.journal`;
    const written = await eventually(async () => {
      const ends = await log.offsets(journal, 'end');
      expect(await log.offsets(journal, 'stable')).toEqual(ends);
      return ends;
    });

    const output = unique('never');
    const changes = [{ keyType: 'LONG' }, { groups: 64 }] as JobCommand['params'][];
    expect(await Promise.all(changes.map((change) => start({ ...change, output }).fails()))).toEqual([
      expect.stringMatching(/^keyshed: PLAN_MISMATCH: .*key type of reduce-1 was INT and is now LONG/),
      expect.stringMatching(/^keyshed: PLAN_MISMATCH: .*maxParallelism of reduce-1 was 128 and is now 64/),
    ]);
    expect(await log.offsets(journal, 'end')).toEqual(written);
    expect(await log.describeTopic(output)).toBeUndefined();

    await feed(4);
    const last = start();
    await hasCommitted(1, 3, 7);
    await last.kill('SIGTERM');
  });
});
