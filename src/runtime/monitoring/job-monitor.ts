import { messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { RunningJob } from '../context/job-context.js';
import { Latest } from './latest.js';
import { RecentErrors } from './recent-errors.js';
import { taskName } from './report.js';
import { Reporter } from './reporter.js';

/** How long a check of readiness waits for the servers, and how long they must be silent to count as away. */
const PROBE_WAIT = 400;
const AWAY_AFTER = 3000;

/** Follows one run of a job in this process, from before it connects until after its end. */
export class JobMonitor {
  state: 'starting' | 'running' | 'ended' | 'stopped' | 'failed' = 'starting';
  /** That of the generation that runs, or ran last. */
  reporter: Reporter | undefined;
  readonly recentErrors = new RecentErrors();
  /** For the job and its connections, whose warnings then show among its recent errors. */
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
      ['Kafka', new Latest(() => log.offsets(names.jobLog.topic, 'earliest'))],
      ['Redis', new Latest(() => store.getRecord(names.job, 'probe'))],
    ];
    return (this.reporter = new Reporter(job, this.recentErrors, this.plainLogger));
  }

  /** Notes how the run ends. */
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

  /** Undefined if it is connected and all its tasks are restored. A spare worker has none. */
  async whyNotReady(): Promise<string | undefined> {
    if (this.state !== 'running') return 'is starting';
    const reporter = this.reporter!;
    if (reporter.job.signal.aborted) return 'is stopping';
    if (!reporter.isAssigned) return 'is joining its workers';
    const waiting = reporter.ownReports().find(({ state }) => state !== 'running' && state !== 'ended');
    if (waiting) return `has task ${taskName(waiting)} ${waiting.state}`;
    await Promise.all(this.probes.map(([, probe]) => probe.get(PROBE_WAIT)));
    const away = this.probes.find(([, probe]) => performance.now() - (probe.unansweredSince ?? Infinity) > AWAY_AFTER);
    return away && `gets no answer from ${away[0]}`;
  }
}
