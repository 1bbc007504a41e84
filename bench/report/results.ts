import { renameSync, writeFileSync } from 'node:fs';
import type { System } from '../harness/systems.js';
import { median } from '../median.js';

/** The figures of one run whose output was correct. */
export interface Run {
  readonly measure: 'throughput' | 'partitions' | 'start' | 'latency' | 'idle';
  readonly workload: string;
  readonly system: System;
  readonly figures: Readonly<Record<string, number | undefined>>;
}

export interface Failure extends Omit<Run, 'figures'> {
  readonly error: string;
}

/** The contents of a results file. */
export interface Saved {
  /** The machine and the options. */
  readonly setup: Readonly<Record<string, unknown>>;
  readonly runs: Run[];
  readonly failures: Failure[];
}

/** One system's throughput runs on one workload, summarised over the rounds. */
export interface Result {
  readonly workload: string;
  readonly system: System;
  readonly recordsPerSecond: number;
  readonly cpuSeconds: number;
  readonly peakRssMb: number;
  readonly brokerCpuSeconds: number | undefined;
  readonly brokerPeakRssMb: number | undefined;
  readonly compilerSeconds: number | undefined;
  readonly rounds: number;
}

export function medianOf(runs: readonly Run[], figure: string): number | undefined {
  const values = runs.flatMap(({ figures }) => figures[figure] ?? []);
  return values.length > 0 ? Number(median(values).toFixed(2)) : undefined;
}

export function runsOf(runs: readonly Run[], measure: Run['measure'], system: System, workload?: string): Run[] {
  return runs.filter(
    (run) => run.measure === measure && run.system === system && run.workload === (workload ?? run.workload),
  );
}

/**
 * Summarises the throughput runs. Each figure is the median of the rounds, except `peakRssMb`, which is the highest.
 */
export function resultsOf(runs: readonly Run[]): Result[] {
  const pairs = runs.filter(({ measure }) => measure === 'throughput');
  return [...new Map(pairs.map((run) => [`${run.workload} ${run.system}`, run])).values()].map(
    ({ workload, system }) => {
      const own = runsOf(runs, 'throughput', system, workload);
      return {
        workload,
        system,
        recordsPerSecond: Math.round(medianOf(own, 'recordsPerSecond')!),
        cpuSeconds: medianOf(own, 'cpuSeconds')!,
        peakRssMb: Math.round(Math.max(...own.map(({ figures }) => figures.peakRssMb!))),
        brokerCpuSeconds: medianOf(own, 'brokerCpuSeconds'),
        brokerPeakRssMb: medianOf(own, 'brokerPeakRssMb'),
        compilerSeconds: medianOf(own, 'compilerSeconds'),
        rounds: own.length,
      };
    },
  );
}

/** Writes to a temporary file and renames that, so that an interruption leaves the last complete version. */
export function save(file: string, saved: Saved): void {
  writeFileSync(`${file}.partial`, `${JSON.stringify({ results: resultsOf(saved.runs), ...saved }, null, 2)}\n`);
  renameSync(`${file}.partial`, file);
}
