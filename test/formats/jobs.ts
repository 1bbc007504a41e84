// The jobs that the fixtures were recorded from. They must not change, or the fixtures would no longer fit them.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createLogger } from '../../src/base/logger.js';
import * as k from '../../src/index.js';
import type { Graph } from '../../src/plan/graph.js';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { DEFAULT_TUNING, type Tuning } from '../../src/runtime/context/tuning.js';
import { type JobOutcome, runJob } from '../../src/runtime/job.js';
import { holding, Money, PIPELINES, priced, type Reading, READINGS, type Scene } from './pipelines.js';

export const INPUT = 'readings';
const KEYED_TOPIC = 'readings-by-key';
const NUMBERS = Array.from({ length: 6000 }, (_, n) => n);
/**
 * This is more timers than fire in one turn. A task that is stopped at the first therefore has records waiting at its
 * gate.
 */
const TIMERS = 10_020;

export interface Setting extends Scene {
  /** The folder that `writeInputFile` has written to. */
  readonly folder: string;
  readonly parallelism: number;
}

interface Job {
  build(env: k.StreamExecutionEnvironment, emit: Emit, setting: Setting): void;
  readonly results: unknown[];
}

type Emit = (name: string, stream: k.DataStream<any>) => void;

const tagged = (name: string, results: readonly unknown[]): unknown[] => results.map((result) => [name, result]);
const OF_PIPELINES = Object.entries(PIPELINES).flatMap(([name, [, results]]) => tagged(name, results));
const isSampled = (n: number): boolean => n % 500 === 0;

export function writeInputFile(folder: string): Promise<void> {
  const lines = NUMBERS.map((n) => `${JSON.stringify({ n, padding: '.'.repeat(400) })}\n`);
  return writeFile(join(folder, 'numbers.jsonl'), lines.join(''));
}

function allPipelines(env: k.StreamExecutionEnvironment, emit: Emit, scene: Scene, placed: k.DataStream<any>): void {
  const keyed = placed.reinterpretAsKeyedStream('key');
  for (const [name, [build]] of Object.entries(PIPELINES)) emit(name, build(keyed, scene, env));
}

export const JOBS = {
  /** Recorded in its second generation, with unread records in its exchanges and in its topic of carried records. */
  rescaled: {
    build(env, emit, scene) {
      const source = k.kafkaSource({ topic: INPUT, format: k.json<Reading>(), bounded: true });
      const strategy = k.WatermarkStrategy.forBoundedOutOfOrderness<Reading>(20);
      const readings = env
        .fromSource(
          source,
          strategy.withTimestampAssigner(({ time }) => time),
        )
        .map((reading) => (scene.saw('read'), reading));
      readings
        .keyBy('key', k.Types.STRING)
        .sinkTo(k.keyedTopicSink({ topic: KEYED_TOPIC, partitions: 4, format: k.json() }));
      emit(
        'calls',
        holding(readings.map(priced), scene, ({ id }) => id >= 17).map(({ price }) => price.cents),
      );
      const placed = readings
        .map(priced)
        .keyBy('key')
        .process((reading) => (scene.saw('rescaled'), [reading]))
        .slotSharingGroup('later');
      allPipelines(env, emit, scene, placed);
    },
    results: [
      ...OF_PIPELINES,
      ...tagged(
        'calls',
        READINGS.map(({ id }) => id),
      ),
    ],
  },
  /** Recorded in its first generation. It reads the keyed topic that both generations of `rescaled` have written. */
  follower: {
    build(env, emit, scene) {
      const source = k.keyedTopicSource({ topic: KEYED_TOPIC, format: k.json<Reading>() });
      const readings = env.fromSource(source).slotSharingGroup('later');
      allPipelines(
        env,
        emit,
        scene,
        readings.map((reading) => (scene.saw('follower'), priced(reading))),
      );
    },
    results: OF_PIPELINES,
  },
  /**
   * Recorded with each kind of source in the middle of its input, where an async call that never returns has blocked
   * it.
   */
  sources: {
    build(env, emit, setting) {
      const path = join(setting.folder, 'numbers.jsonl');
      const sources = {
        file: env.fromSource(k.fileSource<{ n: number }>({ path })).map(({ n }) => n),
        collection: env.fromCollection(NUMBERS),
        sequence: env.fromSequence(0, NUMBERS.length - 1),
        function: env.addSource<number, { last: number }>({
          run: ({ position }) =>
            NUMBERS.slice((position?.last ?? -1) + 1).map((n) => ({ value: n, position: { last: n } })),
        }),
      };
      for (const [name, numbers] of Object.entries(sources)) {
        const sampled = numbers.filter(isSampled).setParallelism(1);
        emit(
          name,
          holding(sampled, setting, () => (setting.saw(name), true), 1)
            .setParallelism(1)
            .rebalance(),
        );
      }
    },
    results: ['file', 'collection', 'sequence', 'function'].flatMap((name) => tagged(name, NUMBERS.filter(isSampled))),
  },
  firing: {
    build(env, emit, scene) {
      const events = [{ value: 'first', position: 1 }, { watermark: TIMERS }, { value: 'second', position: 2 }];
      const counts = env
        .addSource<string, number>({ run: ({ position }) => events.slice(position ? 2 * position - 1 : 0) })
        .keyBy(() => 'key')
        .process<unknown>({
          processElement(word, { timerService, getState }) {
            if (word === 'second') return [[word, getState<number>('fired').value()]];
            for (let time = 0; time < TIMERS; time++) timerService.registerEventTimeTimer(time);
            return [];
          },
          onTimer(_time, { getState }) {
            scene.saw('timer');
            getState<number>('fired').update((getState<number>('fired').value() ?? 0) + 1);
          },
        });
      emit('timers', counts);
    },
    results: [['timers', ['second', TIMERS]]],
  },
} satisfies Record<string, Job>;

export type JobName = keyof typeof JOBS;
export const JOB_NAMES = Object.keys(JOBS) as JobName[];
export const outputOf = (name: JobName): string => `${name}-results`;

export function graphOf(name: JobName, setting: Setting): Graph {
  let graph!: Graph;
  const env = k.StreamExecutionEnvironment.on(async (job) => {
    ({ graph } = job);
    return { plan: undefined, ended: false, lateRecords: 0, skippedRecords: 0, deadLetters: 0 };
  });
  env.setParallelism(setting.parallelism).setMaxParallelism(8).registerType(k.Types.CLASS(Money));
  const sink = k.kafkaSink({ topic: outputOf(name), partitions: 1, format: k.json() });
  const emit: Emit = (tag, stream) => void stream.map((result) => [tag, result]).sinkTo(sink);
  (JOBS[name] as Job).build(env, emit, setting);
  env.execute(name).catch(() => {});
  return graph;
}

export function start(
  backend: Backend,
  name: JobName,
  setting: Setting,
  now: number,
  changes: Partial<Tuning> = {},
): { done: Promise<JobOutcome>; stop(): Promise<JobOutcome> } {
  const stopping = new AbortController();
  const done = runJob(backend, {
    name,
    graph: graphOf(name, setting),
    tuning: { ...DEFAULT_TUNING, checkpointInterval: 5, restart: { attempts: 0, delay: 1, maxDelay: 1 }, ...changes },
    logger: createLogger('silent'),
    disposable: false,
    signal: stopping.signal,
    clock: { now: () => now },
  });
  return { done, stop: () => (stopping.abort(), done) };
}
