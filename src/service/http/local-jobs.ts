import { deadlineSignal } from '../../base/deadline.js';
import { KeyshedError } from '../../base/errors.js';
import { show } from '../../base/show.js';
import { within } from '../../base/within.js';
import type { JobMonitor } from '../../runtime/monitoring/job-monitor.js';
import { lookUpState } from '../../runtime/queries/look-up.js';
import type { JobView, StateAnswer } from './job-view.js';
import { viewOf } from './view.js';
import { type ProcessFigures, Refused, type Watched } from './watched.js';

const FINISHED_JOBS_KEPT = 20;
// State look-ups run in the same process as the job, so their number, duration and size are limited.
const MAX_CONCURRENT_LOOK_UPS = 32;
const LOOK_UP_TIMEOUT_MILLIS = 10_000;
const MAX_LOOK_UP_ITEMS = 1000;

/** Answers HTTP requests about the jobs that run in this process. */
export class LocalJobs implements Watched {
  private monitors: JobMonitor[] = [];
  private lookUps = 0;

  /**
   * Adds a job that is starting. It replaces finished runs of the same name, and the oldest finished jobs are dropped.
   */
  add(monitor: JobMonitor): void {
    const finished = this.monitors.filter(({ isOver, name }) => isOver && name !== monitor.name);
    const kept = finished.slice(-FINISHED_JOBS_KEPT);
    this.monitors = [...this.monitors.filter((other) => !other.isOver || kept.includes(other)), monitor];
  }

  /** Tasks and requests share one event loop, so being able to answer at all proves that the process is not stuck. */
  async health(): Promise<string[]> {
    return [];
  }

  async readiness(): Promise<string[]> {
    const live = this.monitors.filter(({ isOver }) => !isOver);
    if (live.length === 0) return ['No job is running.'];
    const reasons = await Promise.all(live.map((monitor) => monitor.whyNotReady()));
    return reasons.flatMap((reason, index) => (reason ? `Job ${show(live[index]!.name)} ${reason}.` : []));
  }

  async figures(): Promise<ProcessFigures[]> {
    const [{ user, system }, { rss, heapUsed }] = [process.cpuUsage(), process.memoryUsage()];
    const usage = { cpuSeconds: (user + system) / 1e6, residentBytes: rss, heapBytes: heapUsed };
    const jobs = this.monitors.map(({ name, reporter }) => ({ name, tasks: reporter?.ownReports() ?? [] }));
    return [{ process: 0, usage, jobs }];
  }

  async jobs(): Promise<string[]> {
    return this.names();
  }

  async view({ job }: { job?: string }): Promise<JobView> {
    return viewOf(this.monitorOf(job));
  }

  async state({ job, key, operator }: Parameters<Watched['state']>[0]): Promise<StateAnswer> {
    const { name, state, reporter, isOver, mode } = this.monitorOf(job);
    if (state !== 'running') {
      const remedy = !isOver ? 'Try again.' : mode === 'kafka' ? 'Use keyshed state get.' : 'Its state is gone.';
      throw new KeyshedError('JOB_NOT_RUNNING', `Job ${show(name)} is ${isOver ? 'over' : 'starting'}. ${remedy}`);
    }
    if (this.lookUps >= MAX_CONCURRENT_LOOK_UPS)
      throw new Refused(429, 'BUSY', 'Too many look-ups are under way. Try again.');
    this.lookUps++;
    const access = { ...reporter!.job, signal: deadlineSignal(2 * LOOK_UP_TIMEOUT_MILLIS) };
    const lookUp = lookUpState(access, access.generation, { key, operator, limit: MAX_LOOK_UP_ITEMS });
    const states = await within(
      LOOK_UP_TIMEOUT_MILLIS,
      lookUp.finally(() => this.lookUps--),
    );
    if (!states) throw new Refused(504, 'TIMED_OUT', 'Kafka or Redis has not answered in time. Try again.');
    return { job: name, states };
  }

  private names(): string[] {
    return [...new Set(this.monitors.map(({ name }) => name))];
  }

  private monitorOf(job: string | undefined): JobMonitor {
    const names = this.names();
    const wanted = job ?? (names.length === 1 ? names[0] : undefined);
    const monitor = this.monitors.findLast(({ name }) => name === wanted);
    if (monitor) return monitor;
    if (names.length === 0) throw new KeyshedError('JOB_NOT_RUNNING', 'This worker has not started a job yet.');
    const own = `This worker has ${names.map(show).join(', ')}.`;
    if (job === undefined) throw new KeyshedError('INVALID_ARGUMENT', `Name the job. ${own}`);
    throw new KeyshedError('JOB_MISSING', `There is no job ${show(job)} here. ${own}`);
  }
}
