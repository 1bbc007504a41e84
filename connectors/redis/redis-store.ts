import { escapeName } from '../../src/base/escape-name.js';
import type { Logger } from '../../src/base/logger.js';
import type {
  DumpPage,
  FieldRequest,
  GroupChange,
  RangeRequest,
  StageRef,
  Store,
  Versioned,
} from '../../src/state/store.js';
import { RedisConnection } from './connection.js';
import type { Deployment, Request } from './primary.js';
import { parseRedisUrl } from './redis-url.js';
import { APPLY, DUMP, SCAN } from './scripts.js';

const VERSION_FIELD = Buffer.from('version');
/** The most fields that one HMGET asks for. Some hosted services refuse a command with about 4,000 arguments. */
const FIELDS_PER_COMMAND = 1000;

/** Connects to a single server, to sentinels or to a cluster. Throws if a primary is unsuitable for holding state. */
export async function connectRedis(url: string, logger: Logger): Promise<Store> {
  return new RedisStore(await RedisConnection.open(parseRedisUrl(url), logger));
}

/**
 * Names a key group's two Redis keys, a hash and a sorted set. They share a hash tag, so a cluster keeps them on one
 * node.
 */
function keysOf({ job, stage }: StageRef): (group: number) => [state: string, timers: string] {
  const start = `keyshed:{${escapeName(job)}/${escapeName(stage)}/`;
  return (group) => [`${start}${group}}:state`, `${start}${group}}:timers`];
}

/** Names the hash that holds the job's records (see `Store.getRecord`). */
function recordsOf(job: string): string {
  return `keyshed:{${escapeName(job)}}:job`;
}

function versionOf(reply: unknown): number {
  return reply === null ? 0 : Number(String(reply));
}

function onKey(name: string, key: string, ...args: (string | Buffer)[]): Request {
  return { key, command: [name, key, ...args] };
}

/** The commands that read these fields of a hash. Each also reads the version, and there is at least one. */
function hmgets(key: string, fields: readonly string[]): Request[] {
  const requests: Request[] = [];
  for (let at = 0; at === 0 || at < fields.length; at += FIELDS_PER_COMMAND)
    requests.push(onKey('hmget', key, 'version', ...fields.slice(at, at + FIELDS_PER_COMMAND)));
  return requests;
}

function script(source: string, keys: [string, string], ...args: (number | Buffer)[]): Request {
  return { key: keys[0], command: ['eval', source, 2, ...keys, ...args] };
}

/**
 * Deletes the matching keys on every primary, and returns how many there were. A SCAN cursor is valid only on the
 * server that issued it, so each scan stays on one link.
 */
async function sweep(deployment: Deployment, pattern: string): Promise<number> {
  let removed = 0;
  for (const link of await deployment.primaries()) {
    let cursor = '0';
    do {
      const [next, keys] = (await link.call('scan', cursor, 'MATCH', pattern, 'COUNT', 2000)) as [Buffer, Buffer[]];
      if (keys.length > 0) {
        const counts = await deployment.send(keys.map((key) => onKey('unlink', String(key))));
        removed += counts.filter((count) => count === 1).length;
      }
      cursor = String(next);
    } while (cursor !== '0');
  }
  return removed;
}

class RedisStore implements Store {
  constructor(private readonly connection: RedisConnection) {}

  async read(stage: StageRef, requests: readonly FieldRequest[]): Promise<Versioned<Buffer | null>[]> {
    const keys = keysOf(stage);
    const commands = requests.map(({ group, fields }) => hmgets(keys(group)[0], fields));
    const replies = (await this.connection.batch(commands.flat())) as (Buffer | null)[][];
    const results: Versioned<Buffer | null>[] = [];
    let next = 0;
    for (const [index, { length }] of commands.entries()) {
      const own = replies.slice(next, (next += length));
      const version = versionOf(own[0]![0]);
      // A version determines the group's contents, so replies with the same version are as good as one atomic read. If
      // a write or a failover came between them, ask again.
      if (own.some(([other]) => versionOf(other) !== version))
        results.push(...(await this.read(stage, [requests[index]!])));
      else results.push({ version, items: length === 1 ? own[0]!.slice(1) : own.flatMap((reply) => reply.slice(1)) });
    }
    return results;
  }

  async scan(stage: StageRef, requests: readonly RangeRequest[]): Promise<Versioned<Buffer>[]> {
    const keys = keysOf(stage);
    const replies = await this.connection.batch(
      requests.map(({ group, from, to, limit }) => script(SCAN, keys(group), from, to, limit)),
    );
    return (replies as [Buffer, Buffer[]][]).map(([version, items]) => ({ version: versionOf(version), items }));
  }

  async apply(stage: StageRef, changes: readonly GroupChange[]): Promise<number[]> {
    const keys = keysOf(stage);
    const replies = await this.connection.batch(
      changes.map(({ group, version, setFields, deleteFields, addMembers, removeMembers }) =>
        script(APPLY, keys(group), version - 1, version, setFields, deleteFields, addMembers, removeMembers),
      ),
    );
    return replies.map(versionOf);
  }

  async dump(stage: StageRef, group: number, cursor = '0/'): Promise<DumpPage> {
    const [key] = keysOf(stage)(group);
    const [reply] = await this.connection.batch([
      { key, command: (linkId) => ['eval', DUMP, 1, key, ...cursor.split('/'), linkId] },
    ]);
    const [version, server, next, items] = reply as [Buffer, Buffer, Buffer, Buffer[]];
    const fields: DumpPage['fields'] = [];
    for (let at = 0; at < items.length; at += 2) {
      if (!items[at]!.equals(VERSION_FIELD)) fields.push([items[at]!, items[at + 1]!]);
    }
    return { version: versionOf(version), fields, next: String(next) === '0' ? undefined : `${next}/${server}` };
  }

  async getRecord(job: string, name: string): Promise<Buffer | undefined> {
    const [value] = await this.connection.batch([onKey('hget', recordsOf(job), name)]);
    return (value as Buffer | null) ?? undefined;
  }

  async setRecord(job: string, name: string, value: Buffer): Promise<void> {
    await this.connection.batch([onKey('hset', recordsOf(job), name, value)]);
  }

  async dropJob(job: string): Promise<void> {
    // An escaped name contains no slash and no wildcard, so the pattern cannot match another job with a longer name.
    const pattern = `keyshed:{${escapeName(job)}/*`;
    const sweepOnce = (): Promise<number> => this.connection.run((deployment) => sweep(deployment, pattern));
    await sweepOnce();
    // In a cluster, a key may migrate from a node that the sweep has not reached to one that it has passed. Sweep until
    // nothing is found.
    if (this.connection.target.mode === 'cluster') while ((await sweepOnce()) > 0);
    // Delete the job's records last. If the removal is interrupted, they still show that the job has state.
    await this.connection.batch([onKey('unlink', recordsOf(job))]);
  }

  async close(): Promise<void> {
    this.connection.close();
  }
}
