import { KeyshedError } from '../../src/base/errors.js';
import type { Logger } from '../../src/base/logger.js';
import { escapeName } from '../../src/runtime/names.js';
import type {
  DumpPage,
  FieldRequest,
  GroupChange,
  RangeRequest,
  StageRef,
  Store,
  Versioned,
} from '../../src/runtime/store.js';
import { RedisConnection } from './connection.js';
import { APPLY, DUMP, SCAN } from './scripts.js';

const VERSION_FIELD = Buffer.from('version');

/** Connects, and refuses a server that cannot be trusted with state. */
export async function connectRedis(url: string, logger: Logger): Promise<Store> {
  const connection = await RedisConnection.open(url, logger);
  try {
    await checkServer(connection, logger);
  } catch (error) {
    connection.close();
    throw error;
  }
  return new RedisStore(connection);
}

async function checkServer(connection: RedisConnection, logger: Logger): Promise<void> {
  const info = await connection.run((client) => client.info());
  const field = (name: string): string => new RegExp(`^${name}:(.*)$`, 'm').exec(info)?.[1] ?? '';
  const refuse = (problem: string): never => {
    throw new KeyshedError('REDIS_REFUSED', `Redis at ${connection.address} ${problem}`);
  };
  if (parseInt(field('redis_version')) < 7)
    refuse(`is version ${field('redis_version')}. Keyshed needs Redis 7 or later.`);
  // The volatile policies evict only keys with an expiry, and ours have none.
  if (field('maxmemory_policy').startsWith('allkeys')) {
    refuse(
      `has maxmemory-policy ${field('maxmemory_policy')}, which would drop state when memory is short. Set it to noeviction.`,
    );
  }
  if (field('aof_enabled') === '0') {
    logger.warn(
      `Redis at ${connection.address} has appendonly off. If it restarts, it may lose more state than the journal can repair.`,
    );
  }
}

/** A key group is a hash and a sorted set under one hash tag, so Redis Cluster would keep the two together. */
function keysOf({ job, stage }: StageRef): (group: number) => [state: string, timers: string] {
  const start = `keyshed:{${escapeName(job)}/${escapeName(stage)}/`;
  return (group) => [`${start}${group}}:state`, `${start}${group}}:timers`];
}

function recordsOf(job: string): string {
  return `keyshed:{${escapeName(job)}}:job`;
}

function versionOf(reply: unknown): number {
  return reply === null ? 0 : Number(String(reply));
}

class RedisStore implements Store {
  constructor(private readonly connection: RedisConnection) {}

  async read(stage: StageRef, requests: readonly FieldRequest[]): Promise<Versioned<Buffer | null>[]> {
    const keys = keysOf(stage);
    const replies = await this.connection.batch(
      requests.map(({ group, fields }) => ['hmget', keys(group)[0], 'version', ...fields]),
    );
    return (replies as (Buffer | null)[][]).map(([version, ...items]) => ({ version: versionOf(version), items }));
  }

  async scan(stage: StageRef, requests: readonly RangeRequest[]): Promise<Versioned<Buffer>[]> {
    const keys = keysOf(stage);
    const replies = await this.connection.batch(
      requests.map(({ group, from, to, limit }) => ['eval', SCAN, 2, ...keys(group), from, to, limit]),
    );
    return (replies as [Buffer, Buffer[]][]).map(([version, items]) => ({ version: versionOf(version), items }));
  }

  async apply(stage: StageRef, changes: readonly GroupChange[]): Promise<number[]> {
    if (changes.length === 0) return [];
    const keys = keysOf(stage);
    const replies = await this.connection.batch(
      changes.map(({ group, version, setFields, deleteFields, addMembers, removeMembers }) => [
        'eval',
        APPLY,
        2,
        ...keys(group),
        version - 1,
        version,
        setFields,
        deleteFields,
        addMembers,
        removeMembers,
      ]),
    );
    return replies.map(versionOf);
  }

  async dump(stage: StageRef, group: number, cursor = '0/'): Promise<DumpPage> {
    const reply = await this.connection.run((client) =>
      client.callBuffer('eval', [DUMP, 1, keysOf(stage)(group)[0], ...cursor.split('/'), this.connection.session]),
    );
    const [version, server, next, items] = reply as [Buffer, Buffer, Buffer, Buffer[]];
    const fields: DumpPage['fields'] = [];
    for (let at = 0; at < items.length; at += 2) {
      if (!items[at]!.equals(VERSION_FIELD)) fields.push([items[at]!, items[at + 1]!]);
    }
    return { version: versionOf(version), fields, next: String(next) === '0' ? undefined : `${next}/${server}` };
  }

  async getRecord(job: string, name: string): Promise<Buffer | undefined> {
    return (await this.connection.run((client) => client.hgetBuffer(recordsOf(job), name))) ?? undefined;
  }

  async setRecord(job: string, name: string, value: Buffer): Promise<void> {
    await this.connection.run((client) => client.hset(recordsOf(job), name, value));
  }

  async dropJob(job: string): Promise<void> {
    const pattern = `keyshed:{${escapeName(job)}/*`;
    let cursor = '0';
    do {
      const [next, keys] = await this.connection.run((client) => client.scan(cursor, 'MATCH', pattern, 'COUNT', 2000));
      if (keys.length > 0) await this.connection.run((client) => client.unlink(keys));
      cursor = next;
    } while (cursor !== '0');
    // Last, so that a job whose removal broke off is still known to have state.
    await this.connection.run((client) => client.unlink(recordsOf(job)));
  }

  async close(): Promise<void> {
    this.connection.close();
  }
}
