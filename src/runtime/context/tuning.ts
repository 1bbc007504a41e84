/** How much of the journal outlives its use, to repair a Redis that lost recent writes. The smaller bound holds. */
export interface JournalMargin {
  readonly millis: number;
  readonly bytes: number;
}

/** How often a task is started again after one of the user's functions has failed. The delay doubles each time. */
export interface RestartPolicy {
  readonly attempts: number;
  readonly delay: number;
  readonly maxDelay: number;
}

export interface Tuning {
  /** Milliseconds between the checkpoints of a task that has caught up. Under backlog they are further apart. */
  readonly checkpointInterval: number;
  /** Bytes of keyed state that this process keeps in memory for the job. */
  readonly cacheBytes: number;
  readonly journalMargin: JournalMargin;
  /** Milliseconds between a task's requests to trim its exchanges and publish its positions. */
  readonly housekeepingInterval: number;
  /** Milliseconds between the reports of a busy task. */
  readonly reportInterval: number;
  /** The sources pause while an exchange holds more than about this many messages, of up to 64 KiB each. */
  readonly exchangeMessages: number;
  /** Milliseconds without a heartbeat after which a worker's tasks go to the others. */
  readonly sessionTimeout: number;
  /** Those that this process is dedicated to, if any. */
  readonly slotSharingGroups: readonly string[];
  readonly restart: RestartPolicy;
}

export const DEFAULT_TUNING: Tuning = {
  checkpointInterval: 100,
  // V8 lets its heap grow to a few times what is live. With this much, a worker fits into 512 MB.
  cacheBytes: 64 * 1024 * 1024,
  journalMargin: { millis: 10 * 60_000, bytes: 256 * 1024 * 1024 },
  housekeepingInterval: 1000,
  reportInterval: 1000,
  exchangeMessages: 8192,
  // The least that a broker allows by default. Heartbeats have their own thread, so a busy worker does not miss them.
  sessionTimeout: 6000,
  slotSharingGroups: [],
  restart: { attempts: 5, delay: 200, maxDelay: 30_000 },
};
