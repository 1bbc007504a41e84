// Jobs that run in the test's own process on the shared Kafka and Redis, and the topics around them.
import { afterAll, onTestFinished, vi } from 'vitest';
import { createLogger } from '../../../../src/base/logger.js';
import type { LogWriter } from '../../../../src/contracts/log.js';
import { connect } from '../../../../src/entry/executor.js';
import { KeyshedError, StreamExecutionEnvironment } from '../../../../src/index.js';
import { DEFAULT_TUNING, type Tuning } from '../../../../src/runtime/context/tuning.js';
import { runJob } from '../../../../src/runtime/job.js';
import { brokers, redisUrl } from '../../../services/addresses.js';
import { readAll } from '../../../support/log-records.js';
import { unique } from '../../../support/unique.js';

export const { log, store } = await connect({ brokers, redisUrl }, createLogger('silent'));
afterAll(() => Promise.all([log.close(), store.close()]));

/** Repeats the assertions until they hold. */
export function eventually<R>(assertions: () => R | Promise<R>): Promise<R> {
  return vi.waitFor(assertions, { timeout: 60_000, interval: 20 });
}

export async function newTopic(partitions: number, config: Record<string, string> = {}): Promise<string> {
  const topic = unique('topic');
  await log.ensureTopic({ topic, partitions, config: { 'retention.ms': '-1', ...config } });
  return topic;
}

export interface Message {
  /** Bytes and null are written as they are, all else as JSON. */
  value: unknown;
  partition?: number;
  timestamp?: number;
}

let writer: LogWriter | undefined;

/** Writes the messages in one transaction, and resolves once they can be read, with the last offset in each partition. */
export async function produce(topic: string, messages: readonly Message[]): Promise<number[]> {
  writer ??= await log.openWriter(unique('test'));
  const partitions = new Set(messages.map(({ partition = 0 }) => partition));
  const appenders = new Map<number, Awaited<ReturnType<LogWriter['appender']>>>();
  for (const partition of partitions) appenders.set(partition, await writer.appender({ topic, partition }));
  for (const { value, partition = 0, timestamp = Date.now() } of messages) {
    const payload = value === null || value instanceof Buffer ? value : JSON.stringify(value);
    appenders.get(partition)!.append('key', payload, timestamp);
  }
  const transaction = writer.seal();
  await transaction.commit();
  const lastOffsets: number[] = [];
  for (const [partition, appender] of appenders) {
    lastOffsets[partition] = transaction.endOffset(appender)! - 1;
    await readAll(log, { topic, partition }, lastOffsets[partition]);
  }
  return lastOffsets;
}

/** The committed JSON values of a topic, partition after partition. */
export async function valuesIn<T = unknown>(topic: string): Promise<T[]> {
  const partitions = (await log.offsets(topic, 'end')).map((_, partition) => readAll(log, { topic, partition }));
  return (await Promise.all(partitions)).flat().map(({ value }) => JSON.parse(String(value)) as T);
}

export type Build = (env: StreamExecutionEnvironment) => unknown;

/** Starts at once. It is stopped at the end of the test at the latest. */
export class LiveJob {
  readonly warnings: string[] = [];
  readonly result: ReturnType<StreamExecutionEnvironment['execute']>;
  private readonly stopping = new AbortController();

  constructor(
    build: Build,
    readonly name = unique('job'),
    tuning: Partial<Tuning> = {},
  ) {
    const logger = { ...createLogger('silent'), warn: (message: string) => void this.warnings.push(message) };
    const env = StreamExecutionEnvironment.on((submission) =>
      runJob(
        { log, store },
        {
          ...submission,
          logger,
          tuning: {
            ...DEFAULT_TUNING,
            checkpointInterval: 10,
            restart: { ...DEFAULT_TUNING.restart, attempts: 0 },
            ...tuning,
          },
        },
      ),
    );
    build(env);
    this.result = env.execute(name, { signal: this.stopping.signal });
    const settled = this.result.catch(() => undefined);
    onTestFinished(async () => {
      this.stopping.abort();
      await settled;
    });
  }

  /** As `eventually`, but a failure of the job ends the wait. */
  until<R>(assertions: () => R | Promise<R>): Promise<R> {
    const held = eventually(assertions);
    return Promise.race([held, this.result.then(() => held)]);
  }

  /** Resolves once so many tasks have a checkpoint, which fixes where their inputs start. */
  async started(tasks = 1): Promise<this> {
    await this.until(async () => {
      for (let task = 1; task <= tasks; task++) {
        if (!(await store.getRecord(this.name, `checkpoint-${task}`)))
          throw new Error(`Task ${task} has no checkpoint`);
      }
    });
    return this;
  }

  stop(): LiveJob['result'] {
    this.stopping.abort();
    return this.result;
  }

  /** The error that stops the job, as `CODE: message`. */
  async failure(): Promise<string> {
    const outcome = await this.result.catch((error: unknown) => error);
    if (outcome instanceof KeyshedError) return `${outcome.code}: ${outcome.message}`;
    throw new Error('The job did not stop with a KeyshedError', { cause: outcome });
  }
}
