// A fixture is a copy of all that some jobs have stored, as JSON compressed with Brotli. Bytes are held as latin1 text,
// so that a fixture depends on none of the formats under test.
import { readFile, writeFile } from 'node:fs/promises';
import { brotliCompressSync, brotliDecompressSync } from 'node:zlib';
import { Redis } from 'ioredis';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { connectRedis } from '../../connectors/redis/redis-store.js';
import { createLogger } from '../../src/base/logger.js';
import type { TopicSpec } from '../../src/contracts/log.js';
import type { StageRef, Store } from '../../src/state/store.js';
import { redisUrl } from '../services/addresses.js';
import { readAll } from '../support/log-records.js';
import { unique } from '../support/unique.js';

type Bytes = string | null;
type StoredRecord = [offset: number, timestamp: number, key: Bytes, value: Bytes, headers: [string, Bytes][]];

interface StoredTopic extends TopicSpec {
  readonly contents: { earliest: number; end: number; records: StoredRecord[] }[];
}

/** For a hash, `items` alternates fields and values. For a sorted set it has the members, whose scores are all 0. */
type RedisKey = [key: string, type: string, items: string[]];

export interface Fixture {
  readonly topics: StoredTopic[];
  readonly redis: RedisKey[];
  /** Each job's savepoint file, by the job's name. */
  readonly savepoints: Record<string, string>;
}

export const FIXTURES = new URL('fixtures/', import.meta.url);

const textOf = (bytes: Buffer | null): Bytes => bytes && bytes.toString('latin1');
const bytesOf = (text: Bytes): Buffer | null => (text === null ? null : Buffer.from(text, 'latin1'));

export async function readFixture(file: URL): Promise<Fixture> {
  return JSON.parse(brotliDecompressSync(await readFile(file)).toString());
}

export function writeFixture(file: URL, fixture: Fixture): Promise<void> {
  return writeFile(file, brotliCompressSync(JSON.stringify(fixture)), { flag: 'wx' });
}

export async function topicsOf(log: MemoryLog): Promise<StoredTopic[]> {
  const topics: StoredTopic[] = [];
  for (const [topic, { info, partitions }] of log['topics']) {
    const contents: StoredTopic['contents'] = [];
    for (const [partition, { earliest, end }] of partitions.entries()) {
      const records = (await readAll(log, { topic, partition }, earliest)).map(
        ({ offset, timestamp, key, value, headers }): StoredRecord => [
          offset,
          timestamp,
          textOf(key),
          textOf(value),
          headers.map((header) => [header.key, textOf(header.value)]),
        ],
      );
      contents.push({ earliest, end, records });
    }
    topics.push({ topic, ...info, contents });
  }
  return topics;
}

/**
 * Loads a fixture's topics into a log. Every record gets its original offset: markers of empty transactions fill the
 * gaps.
 */
export async function logOf(topics: readonly StoredTopic[]): Promise<MemoryLog> {
  const log = new MemoryLog();
  const writer = await log.openWriter('loader');
  for (const { contents, ...spec } of topics) {
    const { topic } = spec;
    await log.ensureTopic(spec);
    for (const [partition, { earliest, end, records }] of contents.entries()) {
      const stored = log['topics'].get(topic)!.partition(partition);
      const padTo = (offset: number): void => {
        while (stored.end < offset) stored.endTransaction(stored.begin(), 'commit');
      };
      const appender = await writer.appender({ topic, partition });
      for (const [at, [offset, timestamp, key, value, headers]] of records.entries()) {
        if (records[at - 1]?.[0] !== offset - 1) padTo(offset);
        const decoded = headers.map(([name, text]) => ({ key: name, value: bytesOf(text) }));
        appender.append(bytesOf(key), bytesOf(value), timestamp, decoded);
        if (records[at + 1]?.[0] !== offset + 1) await writer.seal().commit();
      }
      padTo(end);
      await log.trim({ topic, partition }, earliest);
    }
  }
  await writer.close();
  return log;
}

/**
 * A private namespace in the tests' Redis. A fixture's job names are fixed, so a unique prefix keeps test runs apart.
 */
export class PrivateRedis {
  private readonly prefix = `${unique('formats')}-`;
  private readonly client = new Redis(redisUrl);
  private shared: Store | undefined;

  async store(): Promise<Store> {
    const store = (this.shared ??= await connectRedis(redisUrl, createLogger('silent')));
    const own = ({ job, stage }: StageRef): StageRef => ({ job: this.prefix + job, stage });
    return {
      read: (stage, ...rest) => store.read(own(stage), ...rest),
      scan: (stage, ...rest) => store.scan(own(stage), ...rest),
      apply: (stage, ...rest) => store.apply(own(stage), ...rest),
      dump: (stage, ...rest) => store.dump(own(stage), ...rest),
      getRecord: (job, ...rest) => store.getRecord(this.prefix + job, ...rest),
      setRecord: (job, ...rest) => store.setRecord(this.prefix + job, ...rest),
      dropJob: (job) => store.dropJob(this.prefix + job),
      close: () => store.close(),
    };
  }

  async dump(): Promise<RedisKey[]> {
    const dump = async (key: string): Promise<RedisKey> => {
      const type = await this.client.type(key);
      const items = await (type === 'hash'
        ? this.client.callBuffer('hvals', key).then(async (values) => {
            const fields = await this.client.hkeysBuffer(key);
            return fields.flatMap((field, at) => [field, (values as Buffer[])[at]!]);
          })
        : this.client.zrangebylexBuffer(key, '-', '+'));
      return [key.replace(this.prefix, ''), type, items.map((item) => textOf(item)!)];
    };
    return Promise.all((await this.keys()).sort().map(dump));
  }

  async load(keys: readonly RedisKey[]): Promise<void> {
    const load = ([name, type, items]: RedisKey): Promise<unknown> => {
      const [key, bytes] = [name.replace('{', `{${this.prefix}`), items.map((item) => bytesOf(item)!)];
      if (type === 'hash') return this.client.hset(key, ...bytes);
      return this.client.zadd(key, ...bytes.flatMap((member) => [0, member]));
    };
    await Promise.all(keys.map(load));
  }

  async close(): Promise<void> {
    await this.shared?.close();
    await Promise.all((await this.keys()).map((key) => this.client.del(key)));
    this.client.disconnect();
  }

  private keys(): Promise<string[]> {
    return this.client.keys(`keyshed:{${this.prefix}*`);
  }
}
