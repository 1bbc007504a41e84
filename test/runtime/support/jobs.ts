// Running a job on a given Log and Store, and looking at what it wrote.
import { type DataStream, json, kafkaSink, StreamExecutionEnvironment } from 'keyshed';
import { expect } from 'vitest';
import { MemoryLog } from '../../../connectors/memory/memory-log.js';
import { MemoryStore } from '../../../connectors/memory/memory-store.js';
import { createLogger } from '../../../src/base/logger.js';
import type { Log } from '../../../src/contracts/log.js';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { DEFAULT_TUNING, type Tuning } from '../../../src/runtime/context/tuning.js';
import { type JobOutcome, type JobRequest, runJob } from '../../../src/runtime/job.js';
import { readValues } from '../../support/log-records.js';
import { unique } from '../../support/unique.js';
import type { Feed } from './feed.js';

export const SOON = { timeout: 60_000, interval: 10 };
export const NO_MARGIN = { journalMargin: { millis: 0, bytes: 0 } };
const NO_RESTARTS = { attempts: 0, delay: 1, maxDelay: 1 };
export const NO_CACHE = { cacheBytes: 0 };

export const failure = (code: string, text = ''): object => ({ code, message: expect.stringContaining(text) });

export function inMemory(): Backend {
  return { log: new MemoryLog(), store: new MemoryStore() };
}

/** A stream, whatever its records are. */
export type AnyStream = Pick<DataStream<any>, 'executeAndCollect'>;

export interface Run {
  readonly done: Promise<JobOutcome>;
  readonly warnings: string[];
  stop(): Promise<JobOutcome>;
}

/** A job under a fresh name, which can be started many times. Its stream goes to a topic of one partition. */
export class TestJob<R> {
  constructor(
    private readonly build: (env: StreamExecutionEnvironment) => DataStream<R>,
    readonly name = unique('job'),
  ) {}

  get journal(): string {
    return `keyshed.${this.name}.journal`;
  }

  start(backend: Backend, changes: Partial<Tuning> = {}, request: Partial<JobRequest> = {}): Run {
    const tuning = {
      ...DEFAULT_TUNING,
      checkpointInterval: 1,
      housekeepingInterval: 0,
      restart: NO_RESTARTS,
      ...changes,
    };
    const warnings: string[] = [];
    const logger = { ...createLogger('silent'), warn: (message: string) => void warnings.push(message) };
    const stopping = new AbortController();
    let done!: Promise<JobOutcome>;
    const env = StreamExecutionEnvironment.on(
      (job) => (done = runJob(backend, { ...job, tuning, logger, ...request })),
    );
    this.build(env).sinkTo(kafkaSink({ topic: `${this.name}-out`, partitions: 1, format: json() }));
    // A failure is for the test to find in `done`.
    env.execute(this.name, { signal: stopping.signal }).catch(() => {});
    return { done, warnings, stop: () => (stopping.abort(), done) };
  }

  /** The committed results. */
  async output(log: Log): Promise<R[]> {
    const topic = `${this.name}-out`;
    if (!(await log.describeTopic(topic))) return [];
    return (await readValues(log, { topic, partition: 0 })).map((text) => JSON.parse(text!));
  }

  async untilOutput(log: Log, results: number): Promise<void> {
    await expect.poll(async () => (await this.output(log)).length, SOON).toBeGreaterThanOrEqual(results);
  }
}

export type Count = [key: string, count: number];

/** Emits how often each word has come so far. Task 1 reads the feed, and task 2 counts. */
export function wordCount(feed: Feed<string>, name?: string): TestJob<Count> {
  return new TestJob(
    (env) =>
      env
        .fromSource(feed.source)
        .map((word): Count => [word, 1])
        .keyBy(([word]) => word)
        .reduce((a, b) => [a[0], a[1] + b[1]]),
    name,
  );
}

/** What `wordCount` must emit for these words. */
export function runningCounts(words: readonly string[]): Count[] {
  return words.map((word, index) => [word, words.slice(0, index + 1).filter((other) => other === word).length]);
}

/** For results whose order is not defined. */
export function sorted<T>(values: readonly T[]): T[] {
  const texts = values.map((value) => [JSON.stringify(value), value] as const);
  return texts.sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)).map(([, value]) => value);
}
