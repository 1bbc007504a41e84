/** The client's timeouts, all in milliseconds. */
export interface Timing {
  /** How long a new connection may take to open, log in and get its first answer. */
  readonly connectMs: number;
  /** How long to wait for one answer. After that the connection is closed, and the request is retried on another. */
  readonly requestMs: number;
  /** How long a write or an admin request may take with all its retries. It is less than a transaction's timeout. */
  readonly patienceMs: number;
  /** How long a fetch waits at the broker while its partitions have no new records. */
  readonly pollMs: number;
  /** How long an outage must last before readers and group members log a warning. */
  readonly warnAfterMs: number;
}

export const DEFAULT_TIMING: Timing = {
  connectMs: 4500,
  requestMs: 15_000,
  patienceMs: 45_000,
  pollMs: 500,
  warnAfterMs: 3000,
};

/** The timeout to send with a request. It is shorter than the client's, so that the broker reports a timeout first. */
export function brokerTimeout({ requestMs }: Timing): number {
  return Math.ceil(requestMs * 0.8);
}

/**
 * The delay before the next retry. It starts at about 2 ms, because the most common failure is brief: the markers of
 * the previous commit are still being written.
 */
export function backoffMs(failures: number): number {
  return Math.min(1000, 2 * 1.4 ** failures) * (0.8 + 0.4 * Math.random());
}
