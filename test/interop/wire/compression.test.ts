import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connectKafka } from '../../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../../src/base/logger.js';
import type { Compression, Log, TopicPartition } from '../../../src/contracts/log.js';
import { json, kafkaSink, StreamExecutionEnvironment } from '../../../src/index.js';
import { brokers, redisUrl } from '../../services/addresses.js';
import { programPath } from '../../services/index.js';
import { JavaClient } from '../../support/java-client.js';
import { readAll } from '../../support/log-records.js';
import { unique } from '../../support/unique.js';

let log: Log;
let java: JavaClient;
let kcatPath: string;
beforeAll(async () => {
  [java, kcatPath] = await Promise.all([JavaClient.start(brokers), programPath('kcat')]);
  log = await connectKafka({ brokers, logger: createLogger('warn') });
});
afterAll(() => Promise.all([log.close(), java.close()]));

/** 2.5 MB: many blocks of every codec, with text that repeats, text that does not, and one long run. */
const VALUES = Array.from({ length: 3000 }, (_, index) => {
  const noise = createHash('sha512').update(String(index)).digest('base64');
  return JSON.stringify({ index, noise, note: 'größe '.repeat(index === 1500 ? 100_000 : index % 130) });
});
const LINES = VALUES.map((value, index) => `k${index}\t${value}\n`).join('');

function linesOf(records: readonly { key: unknown; value: unknown }[]): string {
  return records.map(({ key, value }) => `${String(key)}\t${String(value)}\n`).join('');
}

function kcat({ topic }: TopicPartition, args: string[], input?: string): string {
  const common = ['-b', brokers.join(), '-t', topic, '-p', '0', '-K', '\t'];
  return execFileSync(kcatPath, [...args, ...common], { input, encoding: 'utf8', maxBuffer: 1 << 26, stdio: 'pipe' });
}

/** The codecs of the stored batches, as librdkafka's log names them. */
function storedCodecs({ topic }: TopicPartition): string[] {
  const script = '"$0" -C -e -q -b "$1" -t "$2" -f "" -d fetch -X fetch.wait.max.ms=5 2>&1';
  const debug = execFileSync('sh', ['-c', script, kcatPath, brokers.join(), topic], { encoding: 'utf8' });
  const codecs = [...debug.matchAll(/Enqueue [1-9]\d* message.*aborted msgsets, (\w+)\)/g)].map(([, codec]) => codec!);
  return [...new Set(codecs)];
}

async function newTopic(config: Record<string, string> = {}): Promise<TopicPartition> {
  const topic = unique('codec');
  await log.ensureTopic({ topic, partitions: 1, config });
  return { topic, partition: 0 };
}

async function write(to: TopicPartition, compression: Compression, values: readonly (string | Buffer)[]) {
  const writer = await log.openWriter(unique('codec'));
  const appender = await writer.appender(to, { compression });
  values.forEach((value, index) => appender.append(`k${index}`, value, Date.now()));
  await writer.seal().commit();
  await writer.close();
}

describe.each(['gzip', 'snappy', 'lz4', 'zstd'] as const)('%s', (codec) => {
  it('is written so that the Java client, kcat and we read it', async () => {
    const to = await newTopic();
    await write(to, codec, VALUES);
    expect(linesOf(await java.readCommitted(to.topic)) === LINES).toBe(true);
    expect(kcat(to, ['-C', '-e', '-q', '-X', 'check.crcs=true', '-X', 'fetch.wait.max.ms=5']) === LINES).toBe(true);
    expect(linesOf(await readAll(log, to)) === LINES).toBe(true);
    expect(storedCodecs(to)).toContain(codec);
  });

  it('is read as the Java client writes it, in one batch of several megabytes', async () => {
    const from = await newTopic();
    const records = VALUES.map((value, index) => ({ partition: 0, key: `k${index}`, value }));
    await java.produce(from.topic, records, { 'compression.type': codec, 'batch.size': 4e6, 'max.request.size': 4e6 });
    expect(linesOf(await readAll(log, from)) === LINES).toBe(true);
    expect(storedCodecs(from)).toEqual([codec]);
  });

  it('is read as kcat writes it', async () => {
    const from = await newTopic();
    kcat(from, ['-P', '-z', codec, '-X', 'linger.ms=200'], LINES);
    expect(linesOf(await readAll(log, from)) === LINES).toBe(true);
    expect(storedCodecs(from)).toContain(codec);
  });

  it("leaves a batch that would grow as it is, so that it stays within the topic's limit", async () => {
    const to = await newTopic({ 'max.message.bytes': '20074' });
    const noise = randomBytes(19_999);
    await write(to, codec, [noise]);
    expect((await java.readRaw(to.topic))[0]?.value?.equals(noise)).toBe(true);
  });
});

it('is chosen by the option of a sink', async () => {
  const to = await newTopic();
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });
  env.fromCollection(VALUES.slice(0, 200)).sinkTo(kafkaSink({ topic: to.topic, format: json(), compression: 'zstd' }));
  await env.execute(unique('job'));
  expect(storedCodecs(to)).toEqual(['zstd']);
});
