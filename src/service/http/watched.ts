import { type ErrorCode, KeyshedError, messageOf } from '../../base/errors.js';
import type { TaskReport } from '../../runtime/monitoring/report.js';
import type { JobView, StateAnswer } from './job-view.js';

/**
 * What the HTTP server asks about: the jobs of its own process (`LocalJobs`), or those of its child processes
 * (`ChildProcesses`). Arguments and answers are plain JSON, so that a call can be passed on to a child.
 */
export interface Watched {
  /**
   * `health` and `readiness` return a list of problems, which is empty if all is well. Their routes need no token, so
   * the problems must never quote an error's message.
   */
  health(): Promise<string[]>;
  readiness(): Promise<string[]>;
  figures(): Promise<ProcessFigures[]>;
  jobs(): Promise<string[]>;
  view(query: { job?: string }): Promise<JobView>;
  state(query: { job?: string; key: string; operator?: string }): Promise<StateAnswer>;
}

export interface ProcessFigures {
  /** The index of the process among those that `--workers` started. */
  readonly process: number;
  /** Missing if the process did not answer. */
  readonly usage?: { readonly cpuSeconds: number; readonly residentBytes: number; readonly heapBytes: number };
  readonly jobs: readonly { readonly name: string; readonly tasks: readonly TaskReport[] }[];
}

/** The error for a request that the server refuses, with the HTTP status to reply with. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const HTTP_STATUS_BY_CODE: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  INVALID_KEY: 400,
  JOB_MISSING: 404,
  JOB_NOT_RUNNING: 503,
  KAFKA_UNAVAILABLE: 503,
  REDIS_UNAVAILABLE: 503,
};

export function refusalOf(error: unknown): Refused {
  if (error instanceof Refused) return error;
  if (error instanceof KeyshedError)
    return new Refused(HTTP_STATUS_BY_CODE[error.code] ?? 500, error.code, error.message);
  return new Refused(500, 'INTERNAL', messageOf(error));
}
