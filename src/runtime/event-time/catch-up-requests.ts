import { NEVER_CAUGHT_UP } from '../../time/idle-guard.js';
import type { JobAccess } from '../context/job-context.js';
import { Notice } from './notice.js';

/** A worker looks for the other workers' requests at most this often, in milliseconds. */
const LOOK_EVERY = 100;

/** `askedAt` makes a repeated request for the same time differ from the one before it. */
type Request = { readonly time: number; readonly askedAt: number };

/**
 * Takes requests for a catch-up time (see idle-guard.ts) from the tasks that wait for one to the tasks that read the
 * job's sources. Sources answer only when they are asked, so a job whose inputs are all idle commits nothing.
 */
export class CatchUpRequests {
  /** The catch-up time that was last asked for. */
  time = NEVER_CAUGHT_UP;
  /** Rises with each request, also with one that repeats a time. */
  count = 0;
  private readonly notice: Notice<Request>;
  private lastSeen = '';
  private lookedAt = -Infinity;

  constructor(
    job: JobAccess,
    private readonly worker: { readonly sharesJob: boolean; wakeAll(): void },
  ) {
    this.notice = new Notice(job, 'catch-up-request');
  }

  /** Asks all the job's sources, in every worker. */
  send(time: number): void {
    const request = { time, askedAt: Date.now() };
    this.receive(request);
    if (this.worker.sharesJob) this.notice.write(request);
  }

  /** Looks in the background for a request from another worker. Only tasks that would answer one call this. */
  look(): void {
    if (!this.worker.sharesJob || performance.now() - this.lookedAt < LOOK_EVERY) return;
    this.lookedAt = performance.now();
    this.notice.read((request) => {
      if (JSON.stringify(request) !== this.lastSeen && Number.isFinite(request?.time)) this.receive(request);
    });
  }

  private receive(request: Request): void {
    this.lastSeen = JSON.stringify(request);
    this.time = request.time;
    this.count++;
    this.worker.wakeAll();
  }
}
