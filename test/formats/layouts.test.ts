// Tests the stored forms of key layouts. A failure here means that a stored job would lose its keys' state. Never
// record this data again.
import { fileURLToPath } from 'node:url';
import { json, kafkaSink, keyedTopicSource, StreamExecutionEnvironment } from 'keyshed';
import { expect, it } from 'vitest';
import { decodeMark, layoutOf } from '../../connectors/kafka/keyed/progress-format.js';
import { byMurmur2, fill } from '../connectors/kafka/support/placing.js';
import { command } from '../runtime/support/job-commands.js';
import { type Count, inMemory, sorted, TestJob } from '../runtime/support/jobs.js';

const SAVEPOINT = fileURLToPath(new URL('murmur2-version-1.savepoint', import.meta.url));
const WORDS = Array.from({ length: 20 }, (_, n) => `word ${n}`);

const counts = (env: StreamExecutionEnvironment) =>
  env
    .setParallelism(2)
    .fromSource(keyedTopicSource({ topic: 'words', format: json<string>(), layout: { partitioner: 'murmur2' } }))
    .reinterpretAsKeyedStream((word) => word)
    .fold<Count>(['', 0], ([, seen], word) => [word, seen + 1]);

it('goes on from the savepoint of a job that had counted each word once, in the key groups of murmur2', async () => {
  const backend = inMemory();
  const messages = WORDS.map((key) => ({ value: key, partition: byMurmur2(Buffer.from(key), 3) }));
  await fill(backend.log, 'words', 3, messages);
  await fill(backend.log, 'words', 3, messages);
  const env = StreamExecutionEnvironment.createLocalEnvironment();
  counts(env).sinkTo(kafkaSink({ topic: 'counts-out', format: json() }));
  await command(backend, 'counts', (job) => job.restore(SAVEPOINT, env.builder.takeGraph(false), false));
  const job = new TestJob(counts, 'counts');
  const run = job.start(backend);
  await Promise.race([run.done, job.untilOutput(backend.log, WORDS.length)]);
  await run.stop();
  expect(sorted(await job.output(backend.log))).toEqual(sorted(WORDS.map((word) => [word, 2])));
});

it("reads a mark in the layout for Flink's source", () => {
  const stored =
    '{"format":1,"layout":{"kind":"flink-source","partitions":4,"maxParallelism":128,"keyType":"STRING"},"job":"a",' +
    '"sink":"a/sink-1","generation":"1/1","writer":0,"writers":1,"watermark":null,"idle":false,"ended":false,"offsets":[0,0,0,0]}';
  const layout = layoutOf('events', decodeMark(Buffer.from(stored), 'events', 0).layout);
  expect([0, 32, 64, 96].map((group) => layout.partitionOf(group))).toEqual([1, 2, 3, 0]);
});
