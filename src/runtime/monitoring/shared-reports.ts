import type { TaskContext } from '../../contracts/context.js';
import type { Store } from '../../state/store.js';
import { checkFormat, parseStoredJson } from '../../values/serialization.js';
import { JobNames } from '../context/names.js';
import { Latest } from './latest.js';
import type { TaskReport } from './report.js';

const FORMAT = 1;

/** Which job, in which of its generations. */
export type ReportsRef = Pick<TaskContext, 'jobId' | 'generation'>;

/** The reports that there are, in the order of their tasks. */
export type ReadReports = (job: ReportsRef, tasks?: number) => Promise<TaskReport[]>;

/** Reports lie among the records of their generation, and are removed with it. */
function placeOf({ jobId, generation }: ReportsRef, task: number): [job: string, name: string] {
  return [new JobNames(jobId, generation.split('/').at(-1)).stored, `report-${task + 1}`];
}

export function writeReport(store: Store, job: ReportsRef, report: TaskReport): Promise<void> {
  return store.setRecord(...placeOf(job, report.task), Buffer.from(JSON.stringify({ format: FORMAT, ...report })));
}

/** One that a newer release wrote, or that is damaged, counts as missing. */
export async function readReport(store: Store, job: ReportsRef, task: number): Promise<TaskReport | undefined> {
  const bytes = await store.getRecord(...placeOf(job, task));
  try {
    const report = bytes && (parseStoredJson(bytes, 'A report') as TaskReport & { format: unknown });
    checkFormat(report?.format, FORMAT, 'A report');
    return report?.generation === job.generation && report.task === task ? report : undefined;
  } catch {
    return undefined;
  }
}

/** Without `tasks`, the first task's report tells how many there are. */
export async function readReports(store: Store, job: ReportsRef, tasks?: number): Promise<TaskReport[]> {
  const length = tasks ?? (await readReport(store, job, 0))?.tasks ?? 0;
  const reports = await Promise.all(Array.from({ length }, (_, task) => readReport(store, job, task)));
  return reports.filter((report) => report !== undefined);
}

/** Reads reports, but gives the last ones that it had if the Store takes longer than `millis`. */
export function impatientReader(store: Store, millis: number): ReadReports {
  const jobs = new Map<string, Latest<TaskReport[]>>();
  return async (job, tasks) => {
    if (!jobs.has(job.generation)) jobs.set(job.generation, new Latest(() => readReports(store, job, tasks)));
    return (await jobs.get(job.generation)!.get(millis)) ?? [];
  };
}
