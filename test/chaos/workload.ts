// The names, times and record types that the load, the jobs and the checks share.

export const JOBS = { shuffleWriter: 'shuffle-writer', shuffleReader: 'shuffle-reader', pipeline: 'pipeline' } as const;
export const TOPICS = { input: 'payments', keyed: 'by-account', shuffled: 'shuffled', piped: 'piped' } as const;
export const RESULT_TOPICS = [TOPICS.shuffled, TOPICS.piped];

// These are in milliseconds of event time. Each burst of the load spans one window, so each makes windows and timers
// fire.
export const WINDOW = 1000;
export const DISORDER = 1000;
export const REMINDER_DELAY = 2500;

/** After this many milliseconds by the clock, the jobs count a silent input partition as idle. */
export const IDLE_AFTER = 1500;

export interface Payment {
  id: number;
  account: string;
  amount: number;
  /** The event time, which is different for every payment. */
  time: number;
}

export interface Result {
  kind: 'booking' | 'reminder' | 'total';
  key: string;
  /** The result's number within its series, counted from 1 in keyed state. A total has none. */
  sequence?: number;
  /** A payment's id, or the start of a window. */
  of: number;
  value: number;
  /** Set on a booking whose payment arrived behind the watermark, which must never happen. */
  late?: true;
}

/** Names a result's series: the results of one kind and one key in one topic. Their order is fixed. */
export function seriesOf(topic: string, { kind, key }: Result): string {
  return `the ${kind}s of ${key} in ${topic}`;
}
