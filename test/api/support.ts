import { type DataStream, perTask, type RuntimeContext, StreamExecutionEnvironment, WatermarkStrategy } from 'keyshed';
import { scriptSource, type ScriptStep } from 'keyshed/testing';
import { expect } from 'vitest';
import { failure } from '../runtime/support/jobs.js';

export { failure, SOON, sorted } from '../runtime/support/jobs.js';

export type Env = StreamExecutionEnvironment;

export function local(parallelism?: number): Env {
  const env = StreamExecutionEnvironment.createLocalEnvironment();
  return parallelism === undefined ? env : env.setParallelism(parallelism);
}

export const from = <T>(...values: T[]) => local().fromCollection<T>(values);
export const script = <T>(env: Env, ...steps: ScriptStep<T>[]) => env.fromSource(scriptSource<T>(steps));
export const range = (length: number): number[] => [...Array(length).keys()];
export const ascending = (numbers: readonly number[]): number[] => numbers.toSorted((a, b) => a - b);

/** Each number is its own timestamp. */
export const timed = (stream: DataStream<number>) =>
  stream.assignTimestampsAndWatermarks(
    WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner((n) => n),
  );

/** Pairs each record with the subtask that it passes. */
export const withSubtask = <T>(stream: DataStream<T>) =>
  stream.map<[T, number]>(
    perTask(({ subtaskIndex }: RuntimeContext) => (value: T): [T, number] => [value, subtaskIndex]),
  );

/** Expects the error while the job is built or while it runs. A stream that `build` returns is collected. */
export async function expectFailure(build: () => any, code: string, text: string): Promise<void> {
  const run = async (): Promise<unknown> => (await build())?.executeAndCollect?.();
  await expect(run()).rejects.toMatchObject(failure(code, text));
}

/** A promise that the test fulfils. */
export function gate(): { opened: Promise<void>; open: () => void } {
  let open!: () => void;
  return { opened: new Promise((resolve) => (open = resolve)), open };
}
