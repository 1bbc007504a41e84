import { type ErrorCode, KeyshedError, messageOf } from '../../base/errors.js';
import type { TaskReport } from '../../runtime/monitoring/report.js';
import type { JobView, StateAnswer } from './job-view.js';

/** The processes behind a port. Arguments and answers are JSON, so that a question can be passed on to a child. */
export interface Watched {
  /** These two give what is wrong, and nothing if all is well. Anyone may read that, so it quotes no error. */
  health(): Promise<string[]>;
  readiness(): Promise<string[]>;
  figures(): Promise<ProcessFigures[]>;
  jobs(): Promise<string[]>;
  view(query: { job?: string }): Promise<JobView>;
  state(query: { job?: string; key: string; operator?: string }): Promise<StateAnswer>;
}

export interface ProcessFigures {
  /** Its number among the processes of `--workers`. */
  readonly process: number;
  /** Missing if it did not answer. */
  readonly usage?: { readonly cpuSeconds: number; readonly residentBytes: number; readonly heapBytes: number };
  readonly jobs: readonly { readonly name: string; readonly tasks: readonly TaskReport[] }[];
}

/** A request that is turned down, with its HTTP status. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  INVALID_KEY: 400,
  JOB_MISSING: 404,
  JOB_NOT_RUNNING: 503,
  KAFKA_UNAVAILABLE: 503,
  REDIS_UNAVAILABLE: 503,
};

export function refusalOf(error: unknown): Refused {
  if (error instanceof Refused) return error;
  if (error instanceof KeyshedError) return new Refused(STATUSES[error.code] ?? 500, error.code, error.message);
  return new Refused(500, 'INTERNAL', messageOf(error));
}
