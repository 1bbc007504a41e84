import { setTimeout as sleep } from 'node:timers/promises';
import type { Expected } from '../workloads/expected.js';
import { createTopic, type Topic } from './fill.js';
import { compilerSeconds, cpuSeconds, rssMb, stolenSeconds } from './machine.js';
import { Output } from './output.js';
import type { Rig } from './rig.js';
import type { Worker } from './worker.js';

/**
 * Keyshed commits once a second while it has a backlog, and ten times a second once it has caught up. Flink and Kafka
 * Streams are made to do the same.
 */
export const COMMIT_MILLIS = 1000;
export const CAUGHT_UP_COMMIT_MILLIS = 100;

const SAMPLE_MILLIS = 20;
/** A pass fails if the job takes this long to start, or writes nothing for this long after its last input record. */
const TIMEOUT_MILLIS = 120_000;
/** A pass also fails if the job is slower than this. */
const SLOWEST_RECORDS_PER_SECOND = 10_000;

/** Repeats `step`, by default a short sleep, until `done` returns true. It throws if the pass is over before then. */
type Until = (done: () => boolean, step?: () => Promise<void>) => Promise<void>;

export interface PassOptions {
  readonly input: Topic;
  readonly expected: Expected;
  readonly commitMillis?: number;
  /** Keyshed's parallelism on a keyed topic, if it is not to be the default. */
  readonly parallelism?: number;
  /** For a warm-up: stop the job this many milliseconds after its first record, and do not check its output. */
  readonly cutAfter?: number;
  /** Is called for each output record, with the record's timestamp and the time at which it was read. */
  seen?(timestamp: number, now: number): void;
  /** Runs at the same time as the job. The job is not stopped until this has finished. */
  beside?(output: Output, until: Until): Promise<void>;
}

/** What one pass cost, from the job's first input record to its last commit of output. */
export interface Cost {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly redisCpuSeconds: number | undefined;
  readonly brokerCpuSeconds: number | undefined;
  readonly brokerPeakRssMb: number | undefined;
  readonly stolenSeconds: number;
  readonly compilerSeconds: number;
  readonly peakRssMb: number;
  /** Unlike the other figures, this counts from the launch of the process. */
  readonly firstOutputMillis: number | undefined;
}

interface Sample {
  readonly time: number;
  readonly stable: number[];
  readonly cpuSeconds: number;
  readonly rssMb: number;
  readonly redisCpuSeconds: number;
  readonly brokerCpuSeconds: number;
  readonly brokerRssMb: number;
  readonly stolenSeconds: number;
}

/**
 * Runs one pass: the worker's job reads a topic once, under a new name. Its topics and state are removed afterwards.
 */
export async function runPass(rig: Rig, worker: Worker, options: PassOptions): Promise<Cost> {
  const { input, expected, commitMillis = COMMIT_MILLIS, parallelism } = options;
  const { system, workload } = worker.of;
  const name = rig.newName();
  const topic = `${name}-output`;
  await createTopic(rig.log, topic, workload.output.partitions);
  const output = new Output(rig.log, topic, workload.output.partitions, options.seen);
  try {
    worker.send({
      job: workload.job,
      name,
      brokers: rig.brokers,
      redisUrl: worker.store?.url,
      input: input.topic,
      output: topic,
      format: workload.input.format,
      records: input.records,
      commitMillis,
      caughtUpCommitMillis: CAUGHT_UP_COMMIT_MILLIS,
      parallelism,
    });
    const cost = await watch(rig, worker, output, options);
    await worker.stop();
    if (system !== 'limit' && options.cutAfter === undefined) await output.verify(expected);
    return cost;
  } catch (error) {
    await worker.kill();
    throw error;
  } finally {
    output.close();
    await Promise.all([rig.remove(name), worker.store?.clear(name)]);
  }
}

async function watch(rig: Rig, worker: Worker, output: Output, options: PassOptions): Promise<Cost> {
  const { input, expected, cutAfter = Infinity } = options;
  const { events } = worker;
  const writes = worker.of.system !== 'limit';
  const sent = Date.now();
  let over = false;
  const until: Until = async (done, step = () => sleep(SAMPLE_MILLIS)) => {
    while (!done()) {
      rig.options.signal.throwIfAborted();
      if (over) throw new Error('The pass is over.');
      await step();
    }
  };
  const samples: Sample[] = [];
  const sample = (stable: number[]): void => {
    const brokerCpuSeconds = rig.brokerPid ? cpuSeconds(rig.brokerPid) : 0;
    const brokerRssMb = rig.brokerPid ? rssMb(rig.brokerPid) : 0;
    const stolen = stolenSeconds(rig.options.cores);
    samples.push({ time: Date.now(), stable, brokerCpuSeconds, brokerRssMb, stolenSeconds: stolen, ...worker.usage() });
  };
  const finished = (): boolean =>
    Date.now() - (events.started ?? Infinity) > cutAfter ||
    (writes ? output.digest.count >= expected.count : events.drained !== undefined);
  const late = (): boolean =>
    Date.now() - sent > TIMEOUT_MILLIS + (events.started ? (input.records / SLOWEST_RECORDS_PER_SECOND) * 1000 : 0) ||
    Date.now() - Math.max(events.drained ?? Infinity, output.latest) > TIMEOUT_MILLIS;

  // The end of the job is taken from the sampled stable offsets. They show when the last commit was made, even if the
  // harness takes longer to read its records.
  const measure = async (): Promise<Cost> => {
    await until(
      () => events.started !== undefined,
      async () => {
        worker.usage();
        if (late()) throw worker.failure('The job did not start.');
        await sleep(2);
      },
    );
    const compiled = compilerSeconds(worker.pid);
    sample([]);
    await until(finished, async () => {
      if (late())
        throw worker.failure(`The job wrote only ${output.digest.count} of ${expected.count} records in time.`);
      await sleep(SAMPLE_MILLIS);
      sample(writes ? await output.stableOffsets() : []);
    });
    sample(output.ends);
    const first = samples[0]!;
    const committed = ({ stable }: Sample): boolean => output.ends.every((end, at) => stable[at]! >= end);
    const last = samples.find(committed)!;
    const cut = output.digest.count < expected.count;
    const end = writes ? (cut ? Date.now() : Math.min(last.time, output.latest)) : (events.drained ?? Date.now());
    return {
      seconds: Math.max(1, end - events.started!) / 1000,
      cpuSeconds: last.cpuSeconds - first.cpuSeconds,
      redisCpuSeconds: worker.store?.pid && last.redisCpuSeconds - first.redisCpuSeconds,
      stolenSeconds: last.stolenSeconds - first.stolenSeconds,
      brokerCpuSeconds: rig.brokerPid && last.brokerCpuSeconds - first.brokerCpuSeconds,
      brokerPeakRssMb: rig.brokerPid && Math.max(...samples.map(({ brokerRssMb }) => brokerRssMb)),
      compilerSeconds: compilerSeconds(worker.pid) - compiled,
      peakRssMb: Math.max(...samples.map(({ rssMb }) => rssMb)),
      firstOutputMillis: output.first && output.first - worker.launched,
    };
  };
  try {
    const [cost] = await Promise.all([
      measure(),
      until(finished, () => output.read()),
      options.beside?.(output, until),
    ]);
    return cost;
  } finally {
    over = true;
  }
}
