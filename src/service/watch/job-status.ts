import type { TaskRef } from '../../plan/manifest.js';
import { diagnose } from '../../runtime/monitoring/diagnosis/diagnose.js';
import { newestFirst } from '../../runtime/monitoring/recent-errors.js';
import { isActive, type Problem, stateAt, type TaskReport, taskName } from '../../runtime/monitoring/report.js';
import type { ReadReports } from '../../runtime/monitoring/shared-reports.js';
import type { JobState, JobStatus, TaskView } from '../http/job-view.js';
import { figuresOf, running } from './figures.js';

const MAX_ERRORS = 20;

interface StatusInput {
  readonly name: string;
  readonly tasks: readonly TaskRef[];
  readonly reports: readonly TaskReport[];
  /** Reads another job's reports. The diagnosis needs those of the jobs that write this job's keyed topics. */
  readonly read: ReadReports;
  /** The tasks that are known to have ended, whatever their reports say. */
  readonly ended?: ReadonlyMap<number, unknown>;
  /** Problems to show in addition to those in the tasks' reports. */
  readonly problems?: readonly Problem[];
}

/** Puts a job's status together from its tasks' reports, for both `keyshed status` and the page. */
export async function statusOf({ name, tasks, reports, read, ended, problems = [] }: StatusInput): Promise<JobStatus> {
  const at = Date.now();
  const byTask = new Map(reports.map((report) => [report.task, report]));
  const views = tasks.map(({ stage: { id: stage }, subtask }, task): TaskView => {
    const report = byTask.get(task);
    return {
      name: taskName({ stage, subtask }),
      stage,
      subtask,
      state: ended?.has(task) ? 'ended' : report ? stateAt(report, at) : 'unknown',
      owner: report?.worker ?? null,
      reportedAt: report?.at ?? null,
      ...figuresOf(report ? [report] : [], at),
    };
  });
  const state = stateOf(views.map((view) => view.state));
  return {
    name,
    state,
    at,
    workers: state === 'running' ? (running(reports, at).sort((a, b) => b.at - a.at)[0]?.workers ?? 0) : 0,
    totals: figuresOf(reports, at, true),
    tasks: views,
    diagnoses: state === 'ended' ? [] : await diagnose(reports, read, at),
    errors: newestFirst([...reports.flatMap((report) => report.problems), ...problems]).slice(0, MAX_ERRORS),
  };
}

function stateOf(tasks: readonly TaskView['state'][]): JobState {
  if (tasks.some(isActive)) return 'running';
  if (tasks.includes('failed')) return 'failed';
  return tasks.every((state) => state === 'ended') ? 'ended' : 'stopped';
}
