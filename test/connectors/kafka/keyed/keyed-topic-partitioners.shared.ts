import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json, kafkaSink, kafkaSource, keyedTopicSource, StreamExecutionEnvironment } from 'keyshed';
import { expect, onTestFinished } from 'vitest';
import type { TopicLayout } from '../../../../connectors/kafka/keyed/keyed-topic-layout.js';
import type { Backend } from '../../../../src/runtime/context/job-context.js';
import { command } from '../../../runtime/support/job-commands.js';
import { type Count, runningCounts, sorted, TestJob } from '../../../runtime/support/jobs.js';
import { unique } from '../../../support/unique.js';
import { fill, type Place } from '../support/placing.js';

export const WORDS = Array.from({ length: 40 }, (_, n) => `word ${n}`);
export const MURMUR2 = { partitioner: 'murmur2' } as const;

export function addWords({ log }: Backend, topic: string, partitions: number, place: Place): Promise<string> {
  const messages = WORDS.map((key) => ({ key, value: key, partition: place(Buffer.from(key), partitions) }));
  return fill(log, topic, partitions, messages);
}

/** With no layout it uses keyBy. */
export function counting(topic: string, layout: TopicLayout | undefined, tasks: number) {
  return (env: StreamExecutionEnvironment) => {
    const input = { topic, format: json<string>() };
    const words = env
      .setParallelism(tasks)
      .setMaxParallelism(128)
      .fromSource(layout ? keyedTopicSource({ ...input, layout }) : kafkaSource(input));
    const keyed = layout ? words.reinterpretAsKeyedStream((word) => word) : words.keyBy((word) => word);
    return keyed.fold<Count>(['', 0], ([, seen], word) => [word, seen + 1]);
  };
}

export const rounds = (times: number): Count[] =>
  sorted(runningCounts(Array.from({ length: times }, () => WORDS).flat()));

/** Counts the words of a topic with this layout, and checks the counts after a restart, a rescale and a savepoint. */
export async function expectStateToSurvive(
  backend: Backend,
  layout: TopicLayout,
  place: Place,
  partitions: number,
  topic = unique('words'),
): Promise<void> {
  const [first, second] = [unique('job'), unique('job')];
  const folder = mkdtempSync(join(tmpdir(), 'keyshed-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const round = async (jobName: string, tasks: number, results: number): Promise<Count[]> => {
    await addWords(backend, topic, partitions, place);
    const job = new TestJob(counting(topic, layout, tasks), jobName);
    const run = job.start(backend);
    await Promise.race([run.done, job.untilOutput(backend.log, results * WORDS.length)]);
    await run.stop();
    return job.output(backend.log);
  };

  await round(first, partitions, 1);
  // One stage, so no exchange: the journal has the job log and a partition for each task.
  expect(await backend.log.describeTopic(`keyshed.${first}.journal`)).toMatchObject({ partitions: 1 + partitions });
  await round(first, partitions, 2);
  const before = await round(first, 2, 3);
  await command(backend, first, (job) => job.savepoint(join(folder, 'saved')));
  const env = StreamExecutionEnvironment.createLocalEnvironment();
  counting(topic, layout, 3)(env).sinkTo(kafkaSink({ topic: `${second}-out`, partitions: 1, format: json() }));
  await command(backend, second, (job) => job.restore(join(folder, 'saved'), env.builder.takeGraph(false), false));
  expect(sorted([...before, ...(await round(second, 3, 1))])).toEqual(rounds(4));
}
