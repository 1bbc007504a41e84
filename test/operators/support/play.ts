// Plays a script to a pipeline, on any backend.
import { type DataStream, type Source, StreamExecutionEnvironment } from 'keyshed';
import { collectEvents, scriptSource, type ScriptStep, type StreamEvent, TestClock } from 'keyshed/testing';
import { createLogger } from '../../../src/base/logger.js';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { DEFAULT_TUNING } from '../../../src/runtime/context/tuning.js';
import { runJob } from '../../../src/runtime/job.js';
import { type AnyStream, inMemory } from '../../runtime/support/jobs.js';

export interface Setting {
  readonly backend?: Backend;
  readonly parallelism?: number;
  readonly cacheBytes?: number;
  /** From this step on a restore does not wait for rest, so it finds records in exchanges, loops and calls. */
  readonly abruptFrom?: number;
  /** The job comes to rest after each step, so that each is committed, and evicted if the cache is full. */
  readonly paced?: boolean;
}

export interface Pipeline<T> {
  /** Called before the source is added. */
  configure?(env: StreamExecutionEnvironment): void;
  build(input: DataStream<T>, env: StreamExecutionEnvironment): AnyStream;
}

export function play<T>(
  pipeline: Pipeline<T>,
  steps: ScriptStep<T>[],
  {
    backend = inMemory(),
    parallelism = 1,
    cacheBytes = DEFAULT_TUNING.cacheBytes,
    abruptFrom = Infinity,
    paced,
  }: Setting = {},
): Promise<StreamEvent<unknown>[]> {
  const tuning = { ...DEFAULT_TUNING, checkpointInterval: 0, cacheBytes };
  const logger = createLogger('silent');
  const env = StreamExecutionEnvironment.on((job) => runJob(backend, { ...job, tuning, logger }));
  env.setParallelism(parallelism).setMaxParallelism(8);
  pipeline.configure?.(env);
  const script = paced ? withPauses(steps) : steps;
  const source = scriptSource(script as ScriptStep<never>[]) as Source<T>;
  const input = env.fromSource(restoringAtOnce(source, script, abruptFrom));
  return collectEvents(pipeline.build(input, env) as DataStream<unknown>, { clock: new TestClock() });
}

/** Setting the clock waits for the job, also where the clock stays as it is. */
function withPauses<T>(steps: ScriptStep<T>[]): ScriptStep<T>[] {
  let processingTime = 0;
  return steps.flatMap((step) => {
    if (!('processingTime' in step)) return [step, { processingTime }];
    ({ processingTime } = step);
    return [step];
  });
}

function restoringAtOnce<T>(script: Source<T>, steps: ScriptStep<T>[], from: number): Source<T> {
  return {
    ...script,
    prepare: async (job) => {
      const prepared = await script.prepare(job);
      return {
        async open(task, restored) {
          const isAbrupt = (step: number): boolean => step >= from && 'snapshotAndRestore' in steps[step]!;
          const control = {
            allCommitted: () =>
              isAbrupt((reader.snapshot() as number) - 1) ? Promise.resolve() : task.control.allCommitted(),
            restart: () => task.control.restart(),
          };
          const reader = await prepared.open({ ...task, control }, restored);
          return reader;
        },
      };
    },
  };
}

export function valuesOf<T>(events: StreamEvent<T>[]): T[] {
  return events.flatMap((event) => ('value' in event ? [event.value] : []));
}
