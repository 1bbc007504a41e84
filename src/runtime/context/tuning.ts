/**
 * How much of a journal is kept after Redis has applied it, in order to repair a Redis that loses recent writes.
 * Entries are trimmed once they are older than `millis`, or once `bytes` of newer entries follow them.
 */
export interface JournalMargin {
  readonly millis: number;
  readonly bytes: number;
}

/** How a task is restarted after one of the user's functions has failed. */
export interface RestartPolicy {
  /** How many restarts are tried before the job fails. */
  readonly attempts: number;
  /** Milliseconds before the first restart. The delay doubles with each further restart. */
  readonly delay: number;
  /** The longest delay, in milliseconds. */
  readonly maxDelay: number;
}

/** The runtime's settings for one job, with all defaults filled in. */
export interface Tuning {
  /** Milliseconds between the checkpoints of a task that has caught up. Under backlog they are further apart. */
  readonly checkpointInterval: number;
  /** Milliseconds of event time that an input may be read ahead of the slowest one. Infinity turns alignment off. */
  readonly maxWatermarkDrift: number;
  /** Bytes of keyed state that this process keeps in memory for the job. */
  readonly cacheBytes: number;
  readonly journalMargin: JournalMargin;
  /** The least number of milliseconds between a task's requests to trim its exchanges and publish its offsets. */
  readonly housekeepingInterval: number;
  /** Milliseconds between the monitoring reports of a busy task. */
  readonly reportInterval: number;
  /** The sources pause while an exchange holds more than about this many messages, of up to 64 KiB each. */
  readonly exchangeMessages: number;
  /** Milliseconds without a heartbeat after which a worker's tasks go to the others. */
  readonly sessionTimeout: number;
  /** The slot sharing groups that this process is dedicated to. Empty if it is not dedicated to any. */
  readonly slotSharingGroups: readonly string[];
  readonly restart: RestartPolicy;
}

export const DEFAULT_TUNING: Tuning = {
  checkpointInterval: 100,
  maxWatermarkDrift: 60_000,
  // V8 lets its heap grow to a few times the size of the live data. With this cache size, a worker fits into 512 MB.
  cacheBytes: 64 * 1024 * 1024,
  journalMargin: { millis: 10 * 60_000, bytes: 256 * 1024 * 1024 },
  housekeepingInterval: 1000,
  reportInterval: 1000,
  exchangeMessages: 8192,
  // This is the shortest timeout that a broker allows by default. Heartbeats are sent from a thread of their own, so a
  // busy worker does not miss them.
  sessionTimeout: 6000,
  slotSharingGroups: [],
  restart: { attempts: 5, delay: 200, maxDelay: 30_000 },
};
