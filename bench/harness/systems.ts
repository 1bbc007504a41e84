import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { jdkProgram } from '../../test/services/system/java.js';
import { classpathOf } from '../peers/build.js';
import type { Workload } from '../workloads/workloads.js';

/** The systems that Keyshed is compared with. */
export const PEERS = ['flink', 'kafka-streams'] as const;
export const CONTENDERS = ['keyshed', ...PEERS] as const;
/** `limit` is Keyshed's fetching and decoding with no processing and no output, as an upper bound on its throughput. */
export const SYSTEMS = [...CONTENDERS, 'limit'] as const;
export type System = (typeof SYSTEMS)[number];

export interface Launch {
  readonly system: System;
  readonly workload: Workload;
  /** A folder for V8's CPU profiles. */
  readonly profile?: string;
}

/** The command that starts a worker, which may use `folder` for its files. */
export async function commandOf(
  { system, workload, profile }: Launch,
  cores: number,
  folder: string,
): Promise<string[]> {
  if (system === 'keyshed' || system === 'limit') {
    const script = new URL(`../keyshed/${system === 'limit' ? 'limit' : 'worker'}.mjs`, import.meta.url);
    const profiling = profile ? ['--cpu-prof', `--cpu-prof-dir=${join(resolve(profile), workload.name, system)}`] : [];
    const cache = process.env.KEYSHED_CACHE_SIZE ?? (workload.largeState ? `${workload.heapMb}mb` : '');
    return ['env', `KEYSHED_CACHE_SIZE=${cache}`, process.execPath, ...profiling, fileURLToPath(script)];
  }
  return [
    await jdkProgram('java'),
    // These collectors have the highest throughput. On one core, a concurrent collector only adds barriers and threads.
    cores === 1 ? '-XX:+UseSerialGC' : '-XX:+UseParallelGC',
    '-Xms256m',
    `-Xmx${workload.heapMb}m`,
    '-XX:+ExitOnOutOfMemoryError',
    '-XX:-UsePerfData',
    // Keep all compiler threads alive, because the CPU time of a thread that has exited can no longer be read.
    '-XX:-UseDynamicNumberOfCompilerThreads',
    `-Djava.io.tmpdir=${folder}`,
    '-Djava.net.preferIPv4Stack=true',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=error',
    '-cp',
    await classpathOf(system === 'flink' ? 'flink' : 'streams'),
    system === 'flink' ? 'FlinkWorker' : 'StreamsWorker',
  ];
}
