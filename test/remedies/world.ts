import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DataStream, type Format, json, kafkaSink, kafkaSource, StreamExecutionEnvironment } from 'keyshed';
import { expect, onTestFinished } from 'vitest';
import { createLogger } from '../../src/base/logger.js';
import type { Payload, TopicSpec } from '../../src/contracts/log.js';
import type { JobCommands } from '../../src/runtime/commands.js';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { DEFAULT_TUNING } from '../../src/runtime/context/tuning.js';
import { type JobOutcome, type JobRequest, runJob } from '../../src/runtime/job.js';
import { command } from '../runtime/support/job-commands.js';
import { inMemory, SOON } from '../runtime/support/jobs.js';
import { readValues } from '../support/log-records.js';

/** Builds a job. If it returns a stream, that stream is written to the job's output topic. */
export type Build = (env: StreamExecutionEnvironment) => unknown;

const TUNING = { ...DEFAULT_TUNING, checkpointInterval: 1, restart: { attempts: 0, delay: 1, maxDelay: 1 } };

/** A Kafka and a Redis in memory, and a folder, for one test. Its jobs keep their state from one run to the next. */
export class World {
  backend: Backend = inMemory();
  readonly warnings: string[] = [];
  readonly logger = { ...createLogger('silent'), warn: (message: string) => void this.warnings.push(message) };
  private folder: string | undefined;

  get log(): Backend['log'] {
    return this.backend.log;
  }

  /** Starts a job, whose name is `job` unless the request gives another. It is stopped after the test. */
  start(build: Build, request: Partial<JobRequest> = {}): { done: Promise<JobOutcome>; stop(): Promise<JobOutcome> } {
    const { backend, logger } = this;
    const { name = 'job' } = request;
    const stopping = new AbortController();
    const graph = this.graphOf(build, name);
    const done = runJob(backend, {
      name,
      graph,
      tuning: TUNING,
      logger,
      disposable: false,
      signal: stopping.signal,
      ...request,
    });
    const settled = Promise.allSettled([done]);
    onTestFinished(async () => void (stopping.abort(), await settled));
    return { done, stop: () => (stopping.abort(), done) };
  }

  /** Runs a job to the end of its input, and returns all that it has ever written to its output topic. */
  async run(build: Build, request: Partial<JobRequest> = {}): Promise<unknown[]> {
    await this.start(build, request).done;
    return this.output(request.name);
  }

  /** Runs a job until its output topic has this many results, then stops it and returns them. */
  async runUntil(results: number, build: Build, request: Partial<JobRequest> = {}): Promise<unknown[]> {
    const job = this.start(build, request);
    let over = false;
    void Promise.allSettled([job.done]).then(() => (over = true));
    await expect.poll(async () => over || (await this.output(request.name)).length >= results, SOON).toBe(true);
    await job.stop();
    return this.output(request.name);
  }

  graphOf(build: Build, name = 'job'): JobRequest['graph'] {
    const env = StreamExecutionEnvironment.createLocalEnvironment();
    const results = build(env) as Partial<DataStream<unknown>> | undefined;
    results?.sinkTo?.(kafkaSink({ topic: `${name}-out`, partitions: 1, format: json() }));
    return env.builder.takeGraph(false);
  }

  command<R>(run: (job: JobCommands) => Promise<R>, name = 'job'): Promise<R> {
    return command(this.backend, name, run);
  }

  async output(name = 'job'): Promise<unknown[]> {
    return (await this.texts(`${name}-out`)).map((text) => JSON.parse(text));
  }

  async texts(topic: string): Promise<string[]> {
    const partitions = (await this.log.describeTopic(topic))?.partitions ?? 0;
    const all = Array.from({ length: partitions }, (_, partition) => readValues(this.log, { topic, partition }));
    return (await Promise.all(all)).flat() as string[];
  }

  /** Appends messages to one partition of a topic, which is created if it is missing. */
  async send(values: readonly Payload[], spec: Partial<TopicSpec> = {}, partition = 0): Promise<void> {
    const { topic = 'in' } = spec;
    await this.log.ensureTopic({ partitions: 1, ...spec, topic });
    const writer = await this.log.openWriter('sender');
    const appender = await writer.appender({ topic, partition });
    for (const value of values) appender.append('key', value, Date.now());
    await writer.seal().commit();
    await writer.close();
  }

  /** Returns the path of a file in the test's folder. With `content`, it also writes the file. */
  file(name: string, content?: string | Buffer): string {
    if (this.folder === undefined) {
      const folder = (this.folder = mkdtempSync(join(tmpdir(), 'keyshed-remedy-')));
      onTestFinished(() => rmSync(folder, { recursive: true }));
    }
    const path = join(this.folder, name);
    if (content !== undefined) writeFileSync(path, content);
    return path;
  }
}

/** Reads the topic `in` as JSON, up to the end that it has now, unless the options say otherwise. */
export function input(env: StreamExecutionEnvironment, options: object = {}): DataStream<any> {
  return env.fromSource(kafkaSource({ topic: 'in', format: json() as Format<any>, bounded: true, ...options }));
}
