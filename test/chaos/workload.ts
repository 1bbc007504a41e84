// What the load, the jobs and the checks agree on.

export const JOBS = { shuffleWriter: 'shuffle-writer', shuffleReader: 'shuffle-reader', pipeline: 'pipeline' } as const;
export const TOPICS = { input: 'payments', keyed: 'by-account', shuffled: 'shuffled', piped: 'piped' } as const;
export const RESULT_TOPICS = [TOPICS.shuffled, TOPICS.piped];

// In milliseconds of event time. Each burst of the load takes one window, so each makes windows and timers fire.
export const WINDOW = 1000;
export const DISORDER = 1000;
export const REMINDER_DELAY = 2500;

export interface Payment {
  id: number;
  account: string;
  amount: number;
  /** No two payments have the same. */
  time: number;
}

export interface Result {
  kind: 'booking' | 'reminder' | 'total';
  key: string;
  /** Counted in keyed state, from 1. A total has none. */
  sequence?: number;
  /** A payment's id, or the start of a window. */
  of: number;
  value: number;
}

/** The results of one kind and key in one topic, which have an order. */
export function seriesOf(topic: string, { kind, key }: Result): string {
  return `the ${kind}s of ${key} in ${topic}`;
}
