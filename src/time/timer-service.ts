/** Tells the current time, both in event time and by the clock. */
export interface TimeReader {
  /**
   * How far event time has got, in milliseconds since 1970: no more records at or before this time are expected. It is
   * `-Infinity` before the first watermark, and `Infinity` once bounded input has ended.
   */
  currentWatermark(): number;
  /** The clock, in milliseconds since 1970. Unlike `Date.now()`, it follows a TestClock in tests. */
  currentProcessingTime(): number;
}

/**
 * Sets timers for the current key. When a timer is due, your function's `onTimer` method is called with the state of
 * that key. Timers are checkpointed. A key has at most one timer of each kind for each time, however often you register
 * it.
 */
export interface TimerService extends TimeReader {
  /**
   * Sets a timer that fires when the watermark reaches `time`, which is in milliseconds since 1970 and is not a delay.
   * The end of bounded input fires all event-time timers.
   *
   * @example
   * ```ts
   * env
   *   .fromSource(scriptSource([{ value: 'ada', timestamp: 1000 }]))
   *   .keyBy((user) => user)
   *   .process<string>({
   *     processElement(_user, context) {
   *       context.timerService.registerEventTimeTimer(context.timestamp! + 5000);
   *     },
   *     onTimer: (time, context) => [`remind ${context.currentKey} at ${time}`],
   *   })
   *   .print();
   * await env.execute();
   * // Prints: remind ada at 6000
   * ```
   */
  registerEventTimeTimer(time: number): void;
  /** Removes the current key's event-time timer for exactly this time, if there is one. */
  deleteEventTimeTimer(time: number): void;
  /**
   * Sets a timer that fires once the clock has passed `time`, which is in milliseconds since 1970 and is not a delay. A
   * timer that is not yet due at the end of bounded input does not fire.
   */
  registerProcessingTimeTimer(time: number): void;
  /** Removes the current key's processing-time timer for exactly this time, if there is one. */
  deleteProcessingTimeTimer(time: number): void;
}
