// Other people's clients: kcat to write and read, and kafkajs to administer.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Kafka, logLevel } from 'kafkajs';
import { afterAll } from 'vitest';
import { log } from '../../connectors/kafka/support/live.js';
import { brokers } from '../../services/addresses.js';
import { programPath } from '../../services/index.js';

const kcatPath = await programPath('kcat');
const admin = new Kafka({ brokers: [...brokers], logLevel: logLevel.NOTHING }).admin();
afterAll(() => admin.disconnect());

export async function kcat(args: string[], input = ''): Promise<string> {
  const running = promisify(execFile)(kcatPath, ['-b', brokers.join(), '-q', ...args], { maxBuffer: 1 << 26 });
  running.child.stdin!.end(input);
  return (await running).stdout;
}

/** Each line is a value, or `key|value`. An empty value is a tombstone. */
export async function write(topic: string, partition: number, lines: readonly unknown[]): Promise<void> {
  await kcat(['-P', '-t', topic, '-p', String(partition), '-K', '|', '-Z'], `${lines.join('\n')}\n`);
}

/** The committed messages in kcat's `format`, sorted. */
export async function read(topic: string, format = '%s'): Promise<string[]> {
  if (!(await log.describeTopic(topic))) return [];
  const text = await kcat(['-C', '-t', topic, '-e', '-Z', '-X', 'fetch.wait.max.ms=5', '-f', `${format}\n`]);
  return text.split('\n').slice(0, -1).sort();
}

/** What librdkafka logs of the batches that it fetches, their codecs included. */
export async function fetchLog(topic: string): Promise<string> {
  return (await promisify(execFile)(kcatPath, ['-b', brokers.join(), '-C', '-e', '-t', topic, '-d', 'fetch'])).stderr;
}

export async function growTo(topic: string, count: number): Promise<void> {
  await admin.connect();
  await admin.createPartitions({ topicPartitions: [{ topic, count }] });
  // Until the leaders of the new ones answer.
  while ((await log.ensureTopic({ topic })).partitions < count);
}
