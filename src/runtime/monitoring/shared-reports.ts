import { hasCode } from '../../base/errors.js';
import type { TaskContext } from '../../contracts/context.js';
import type { Store } from '../../state/store.js';
import { checkFormat, parseStoredJson } from '../../values/serialization.js';
import { JobNames } from '../context/names.js';
import { Latest } from './latest.js';
import type { TaskReport } from './report.js';

const FORMAT = 1;

/** Identifies a job and one of its generations. */
export type ReportsRef = Pick<TaskContext, 'jobId' | 'generation'>;

/** Reads the reports that exist, in task order. `tasks` is the number of tasks in the job, if the caller knows it. */
export type ReadReports = (job: ReportsRef, tasks?: number) => Promise<TaskReport[]>;

/** Where a task's report is in the Store. It is stored under its generation, and so is removed with it. */
function placeOf({ jobId, generation }: ReportsRef, task: number): [job: string, name: string] {
  return [new JobNames(jobId, generation.split('/').at(-1)).stored, `report-${task + 1}`];
}

export function writeReport(store: Store, job: ReportsRef, report: TaskReport): Promise<void> {
  return store.setRecord(...placeOf(job, report.task), Buffer.from(JSON.stringify({ format: FORMAT, ...report })));
}

/** A report that is damaged, or in the format of a newer release, counts as missing. */
export async function readReport(store: Store, job: ReportsRef, task: number): Promise<TaskReport | undefined> {
  const bytes = await store.getRecord(...placeOf(job, task));
  try {
    const report = bytes && (parseStoredJson(bytes, 'A report') as TaskReport & { format: unknown });
    checkFormat(report?.format, FORMAT, 'A report');
    return report?.generation === job.generation && report.task === task ? report : undefined;
  } catch (error) {
    if (hasCode(error, 'CORRUPT_DATA', 'UNKNOWN_FORMAT')) return undefined;
    throw error;
  }
}

/** If `tasks` is not given, the number of tasks is taken from the first task's report. */
export async function readReports(store: Store, job: ReportsRef, tasks?: number): Promise<TaskReport[]> {
  const length = tasks ?? (await readReport(store, job, 0))?.tasks ?? 0;
  const reports = await Promise.all(Array.from({ length }, (_, task) => readReport(store, job, task)));
  return reports.filter((report) => report !== undefined);
}

/** Returns a reader that falls back on the reports from its last read if the Store takes longer than `millis`. */
export function impatientReader(store: Store, millis: number): ReadReports {
  const jobs = new Map<string, Latest<TaskReport[]>>();
  return async (job, tasks) => {
    if (!jobs.has(job.generation)) jobs.set(job.generation, new Latest(() => readReports(store, job, tasks)));
    return (await jobs.get(job.generation)!.get(millis)) ?? [];
  };
}
