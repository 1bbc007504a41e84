import { messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { RunningJob } from '../context/job-context.js';
import { Latest } from './latest.js';
import { RecentErrors } from './recent-errors.js';
import { taskName } from './report.js';
import { Reporter } from './reporter.js';

/** Milliseconds that a readiness check waits for Kafka and Redis to answer. */
const PROBE_WAIT = 400;
/** A server that has not answered for this many milliseconds makes the worker not ready. */
const AWAY_AFTER = 3000;

/** Tracks one run of a job in this process, from before it connects until after it ends. */
export class JobMonitor {
  state: 'starting' | 'running' | 'ended' | 'stopped' | 'failed' = 'starting';
  /** The reporter of the generation that is running, or that ran last. */
  reporter: Reporter | undefined;
  readonly recentErrors = new RecentErrors();
  /** The logger to give the job and its connections. It also keeps their warnings and errors in `recentErrors`. */
  readonly logger: Logger;
  private probes: [server: string, probe: Latest<unknown>][] = [];

  constructor(
    readonly name: string,
    readonly mode: 'embedded' | 'kafka',
    private readonly plainLogger: Logger,
  ) {
    this.logger = this.recentErrors.listenTo(plainLogger, null);
  }

  get isOver(): boolean {
    return this.state !== 'starting' && this.state !== 'running';
  }

  begin(job: RunningJob): Reporter {
    const { log, store, names } = job;
    this.state = 'running';
    this.probes = [
      ['Kafka', new Latest(() => log.offsets(names.jobLog.topic, 'earliest'), AWAY_AFTER)],
      ['Redis', new Latest(() => store.getRecord(names.job, 'probe'), AWAY_AFTER)],
    ];
    return (this.reporter = new Reporter(job, this.recentErrors, this.plainLogger));
  }

  /** Calls `run`, and records in `state` how it ends. */
  async follow<R extends { readonly ended: boolean }>(run: (monitor: JobMonitor) => Promise<R>): Promise<R> {
    try {
      const result = await run(this);
      this.state = result.ended ? 'ended' : 'stopped';
      return result;
    } catch (error) {
      this.state = 'failed';
      this.recentErrors.note('error', messageOf(error), null);
      throw error;
    }
  }

  /**
   * Says why the worker is not ready, as the rest of a sentence about the job. Returns undefined if the servers answer
   * and all the worker's tasks are restored. A spare worker, which has no tasks, is ready too.
   */
  async whyNotReady(): Promise<string | undefined> {
    if (this.state !== 'running') return 'is starting';
    const reporter = this.reporter!;
    if (reporter.job.signal.aborted) return 'is stopping';
    if (!reporter.isAssigned) return 'is joining its workers';
    const waiting = reporter.ownReports().find(({ state }) => state !== 'running' && state !== 'ended');
    if (waiting) return `has task ${taskName(waiting)} ${waiting.state}`;
    await Promise.all(this.probes.map(([, probe]) => probe.get(PROBE_WAIT)));
    const away = this.probes.find(([, probe]) => probe.overdue);
    return away && `gets no answer from ${away[0]}`;
  }
}
