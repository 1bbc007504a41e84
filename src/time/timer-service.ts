export interface TimeReader {
  currentWatermark(): number;
  currentProcessingTime(): number;
}

/** A key has at most one timer for each time, however often it is registered. */
export interface TimerService extends TimeReader {
  registerEventTimeTimer(time: number): void;
  deleteEventTimeTimer(time: number): void;
  /** Timers that are still pending at the end of bounded input do not fire. */
  registerProcessingTimeTimer(time: number): void;
  deleteProcessingTimeTimer(time: number): void;
}
