export interface Timing {
  /** For a new connection to open and answer its first call. */
  readonly connectMs: number;
  /** For one answer. Then the connection is given up, and the request is sent again on another. */
  readonly requestMs: number;
  /** For a write or an admin call with all its retries. Less than a transaction's timeout. */
  readonly patienceMs: number;
  /** For a fetch to wait at the broker while its partitions have nothing new. */
  readonly pollMs: number;
  /** For an outage to last before readers warn of it. */
  readonly warnAfterMs: number;
}

export const DEFAULT_TIMING: Timing = {
  connectMs: 4500,
  requestMs: 15_000,
  patienceMs: 45_000,
  pollMs: 500,
  warnAfterMs: 3000,
};

/** How long a broker may work on a request, so that it gives up, and says so, before the client does. */
export function brokerTimeout({ requestMs }: Timing): number {
  return Math.ceil(requestMs * 0.8);
}

/** Starts short, because the commonest fault is a commit's markers being a few milliseconds from done. */
export function backoffMs(failures: number): number {
  return Math.min(1000, 2 * 1.4 ** failures) * (0.8 + 0.4 * Math.random());
}

/**
 * Calls `expire` after `ms`, unless the returned function is called first. An answer that arrived while user code
 * held the event loop is read before the time counts as up.
 */
export function deadline(ms: number, expire: () => void): () => void {
  let immediate: NodeJS.Immediate | undefined;
  const timer = setTimeout(() => (immediate = setImmediate(expire)), ms);
  return () => {
    clearTimeout(timer);
    clearImmediate(immediate);
  };
}
