import { randomBytes } from 'node:crypto';
import { Redis } from 'ioredis';
import kafkajs from 'kafkajs';
import { connectKafka } from '../../dist/connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../dist/src/base/logger.js';
import type { Log } from '../../dist/src/contracts/log.js';
import { startKafka, startRedis } from '../../test/services/index.js';
import { progress, SetupError } from '../../test/services/system/commands.js';
import { Resources } from '../../test/services/system/resources.js';
import { nameOf, pin } from './machine.js';

/** The settings that docs/running.md advises, and that docker-compose.yml uses. */
const REDIS_TUNING = ['--rdbcompression', 'no', '--auto-aof-rewrite-min-size', '512mb'];

export interface RigOptions {
  /** Servers that are already running. The benchmark neither pins nor reconfigures them. */
  readonly given?: { readonly brokers: string; readonly redisUrl: string };
  /** The cores that the system under test runs on. */
  readonly cores: readonly number[];
  readonly signal: AbortSignal;
}

/** The Redis server that one Keyshed worker uses. */
export interface Store {
  readonly url: string;
  /** Undefined if the process cannot be seen from here, as in a container. */
  readonly pid: number | undefined;
  /** Removes the state of a job. */
  clear(job: string): Promise<void>;
  close(): Promise<void>;
}

/** The servers, and the harness's own connections to them. */
export class Rig {
  /** Every topic, group and Redis key of this run has this prefix in its name. */
  readonly prefix = `bench-${randomBytes(4).toString('hex')}`;
  private names = 0;

  static async start(options: RigOptions): Promise<Rig> {
    const { given } = options;
    if (given) {
      for (const address of [...given.brokers.split(',').map((broker) => `kafka://${broker}`), given.redisUrl])
        requireLoopback(new URL(address).hostname);
    } else progress('Starting Kafka');
    const kafka = given ? undefined : await startKafka();
    const brokers = kafka?.brokers ?? given!.brokers.split(',');
    const pid = kafka && Resources.all().flatMap((held) => (held.kind === 'process' ? held.id.pid : []))[0];
    const log = await connectKafka({ brokers, logger: createLogger('error') });
    const admin = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING }).admin();
    await admin.connect();
    return new Rig(options, brokers.join(), pid, log, admin, async () => kafka?.stop());
  }

  private constructor(
    readonly options: RigOptions,
    readonly brokers: string,
    /** Known only if the benchmark started the broker itself. */
    readonly brokerPid: number | undefined,
    readonly log: Log,
    private readonly admin: kafkajs.Admin,
    private readonly stopKafka: () => Promise<void>,
  ) {}

  /**
   * A new name for a job or a topic. The numbers are padded so that no name contains another, which `remove` relies on.
   */
  newName(): string {
    return `${this.prefix}-${String(++this.names).padStart(6, '0')}`;
  }

  /** Starts a new Redis unless one was given, so that Redis's memory use is that of a single workload. */
  async openStore(): Promise<Store> {
    const { given, cores } = this.options;
    const server = given ? undefined : await startRedis({ args: REDIS_TUNING });
    const url = server?.url ?? given!.redisUrl;
    const redis = new Redis(url, { maxRetriesPerRequest: 1 }).on('error', () => {}); // Its commands report it.
    const close = async (): Promise<void> => {
      redis.disconnect();
      await server?.stop();
    };
    try {
      const pid = redisPid(await redis.info('server'));
      if (server && pid) await pin(pid, cores);
      const clear = async (job: string): Promise<void> => {
        for await (const keys of redis.scanStream({ match: `keyshed:{${job}*`, count: 10_000 }))
          if (keys.length > 0) await redis.del(keys);
      };
      return { url, pid, clear, close };
    } catch (error) {
      await close();
      throw error;
    }
  }

  /** Removes the topics and consumer groups whose names contain `name`. */
  async remove(name: string): Promise<void> {
    const topics = (await this.admin.listTopics()).filter((topic) => topic.includes(name));
    await Promise.all(topics.map((topic) => this.log.deleteTopic(topic)));
    const { groups } = await this.admin.listGroups();
    for (const { groupId } of groups) {
      // A killed worker's group still has members, and cannot be deleted. The broker drops it later, as its topics are
      // gone.
      if (groupId.includes(name)) await this.log.deleteGroup(groupId).catch(() => {});
    }
  }

  async close(): Promise<void> {
    try {
      if (this.options.given) await this.remove(this.prefix);
    } finally {
      await Promise.all([this.admin.disconnect(), this.log.close()]);
      await this.stopKafka();
    }
  }
}

function requireLoopback(host: string): void {
  if (!/^(127(\.\d+){3}|localhost|\[::1\])$/.test(host))
    throw new SetupError(
      `The benchmark loads only servers on this machine's loopback address, and ${host} is not one.`,
    );
}

function redisPid(info: string): number | undefined {
  const pid = Number(/^process_id:(\d+)/m.exec(info)?.[1]);
  try {
    return nameOf(pid)?.startsWith('redis') ? pid : undefined;
  } catch {
    return undefined;
  }
}
