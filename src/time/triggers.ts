import { checkFunction, checkInteger, invalidArgument } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import type { TimerService } from './timer-service.js';
import { checkEventTime } from './timestamps.js';
import { maxTimestamp, type TimeWindow } from './window.js';

/** What a trigger's methods return, to say what happens to the window. */
export const TriggerResult = {
  /** Do nothing. */
  CONTINUE: 'CONTINUE',
  /** Emit the window's result, and keep its contents for later firings. */
  FIRE: 'FIRE',
  /** Empty the window without emitting a result. */
  PURGE: 'PURGE',
  /** Emit the window's result, and then empty the window. */
  FIRE_AND_PURGE: 'FIRE_AND_PURGE',
} as const;
/** What a trigger's methods return, to say what happens to the window. */
export type TriggerResult = keyof typeof TriggerResult;
const { CONTINUE, FIRE, FIRE_AND_PURGE } = TriggerResult;

/** The timers and the state that a trigger has for one window of one key. */
export interface TriggerContext<State> extends TimerService {
  /**
   * A value in which the trigger remembers things for this window. It starts as undefined, is checkpointed, and is
   * removed with the window. Reading it gives a copy, so assign to it to change it.
   */
  state: State | undefined;
}

/**
 * Decides when a window fires (emits its result) and when it is emptied. All keys and windows share the trigger object,
 * so keep what it must remember in `context.state` and not in its fields.
 *
 * @example
 * ```ts
 * const atFullStop: Trigger<string> = {
 *   onElement: (word) => (word.endsWith('.') ? TriggerResult.FIRE_AND_PURGE : TriggerResult.CONTINUE),
 * };
 * const sentences = env
 *   .fromElements('It', 'works.', 'Good.')
 *   .windowAll(GlobalWindows.create())
 *   .trigger(atFullStop)
 *   .reduce((a, b) => `${a} ${b}`);
 * console.log(await sentences.executeAndCollect());
 * // Prints: [ 'It works.', 'Good.' ]
 * ```
 */
export interface Trigger<T, State = unknown> {
  /** Called after a record has been added to the window. */
  onElement(value: T, timestamp: number, window: TimeWindow, context: TriggerContext<State>): TriggerResult;
  /** Called for each event-time timer that the trigger has set, and when an event-time window closes. */
  onEventTime?(time: number, window: TimeWindow, context: TriggerContext<State>): TriggerResult;
  /** Called for each processing-time timer that the trigger has set, and when a processing-time window closes. */
  onProcessingTime?(time: number, window: TimeWindow, context: TriggerContext<State>): TriggerResult;
  /**
   * Called when sessions merge into `window`. Session windows need this method. The old windows have already been
   * cleared, and `states` holds the `context.state` of those that had one.
   */
  onMerge?(window: TimeWindow, context: TriggerContext<State>, states: State[]): void;
  /** Called when the window closes or is merged into another. Delete the trigger's remaining timers here. */
  clear?(window: TimeWindow, context: TriggerContext<State>): void;
}

export function checkTrigger<T>(trigger: Trigger<T>, what: string): Trigger<T> {
  if (typeof trigger?.onElement !== 'function')
    throw invalidArgument(what, trigger, 'a trigger, such as CountTrigger.of(10)');
  return trigger;
}

/** The default trigger of event-time windows. */
export const EventTimeTrigger = {
  /**
   * Fires when the watermark reaches the window's last millisecond, and again for each record that arrives within the
   * allowed lateness.
   */
  create: (): Trigger<unknown> => ({
    onElement(_value, _timestamp, window, context) {
      if (maxTimestamp(window) <= context.currentWatermark()) return FIRE;
      context.registerEventTimeTimer(maxTimestamp(window));
      return CONTINUE;
    },
    onEventTime: (time, window) => (time === maxTimestamp(window) ? FIRE : CONTINUE),
    onMerge(): void {}, // The record that caused the merge comes next, and sets the timer.
    clear: (window, context) => context.deleteEventTimeTimer(maxTimestamp(window)),
  }),
};

/** The default trigger of processing-time windows. */
export const ProcessingTimeTrigger = {
  /** Fires when the clock reaches the window's end. */
  create: (): Trigger<unknown> => ({
    onElement(_value, _timestamp, window, context) {
      context.registerProcessingTimeTimer(maxTimestamp(window));
      return CONTINUE;
    },
    onProcessingTime: () => FIRE,
    onMerge(): void {},
    clear: (window, context) => context.deleteProcessingTimeTimer(maxTimestamp(window)),
  }),
};

/** The default trigger of global windows. */
export const NEVER_TRIGGER: Trigger<unknown> = { onElement: () => CONTINUE };

/** A trigger that fires by the number of records. */
export const CountTrigger = {
  /**
   * Fires at every `count`-th record of a window, and not at the window's end. The window keeps its records, unless you
   * wrap this trigger in a `PurgingTrigger`.
   */
  of(count: number): Trigger<unknown, number> {
    checkInteger(count, 'The count of a CountTrigger or a count window', 1);
    return {
      onElement(_value, _timestamp, _window, context) {
        const seen = (context.state ?? 0) + 1;
        context.state = seen < count ? seen : undefined;
        return seen < count ? CONTINUE : FIRE;
      },
      onMerge: (_window, context, counts) => void (context.state = counts.reduce((sum, seen) => sum + seen, 0)),
    };
  },
};

/** Wraps another trigger, so that each result covers only the records since the last one. */
export const PurgingTrigger = {
  /** Fires when `trigger` does, and then empties the window. */
  of<T, State>(trigger: Trigger<T, State>): Trigger<T, State> {
    checkTrigger(trigger, 'The argument of PurgingTrigger.of');
    const purging = (result: TriggerResult = CONTINUE): TriggerResult => (result === FIRE ? FIRE_AND_PURGE : result);
    return {
      onElement: (...args) => purging(trigger.onElement(...args)),
      onEventTime: (...args) => purging(trigger.onEventTime?.(...args)),
      onProcessingTime: (...args) => purging(trigger.onProcessingTime?.(...args)),
      onMerge: trigger.onMerge?.bind(trigger),
      clear: trigger.clear?.bind(trigger),
    };
  },
};

/** A trigger that fires when the records have changed enough, by a measure of your own. */
export const DeltaTrigger = {
  /**
   * Fires when `delta(reference, record)` is more than `threshold`. The reference is the window's first record, and
   * later the record that last fired the window. It cannot be used with session windows.
   */
  of<T>(threshold: number, delta: (reference: T, value: T) => number): Trigger<T, T> {
    checkFunction(delta, 'The delta function of DeltaTrigger');
    return {
      onElement(value, _timestamp, _window, context) {
        const reference = context.state;
        const fires = reference !== undefined && synchronous(delta(reference, value)) > threshold;
        if (fires || reference === undefined) context.state = value;
        return fires ? FIRE : CONTINUE;
      },
    };
  },
};

/** A trigger that fires every `interval` milliseconds. Its state is the time of its next firing. */
function continuous(interval: number, inEventTime: boolean): Trigger<unknown, number> {
  const register = inEventTime ? 'registerEventTimeTimer' : 'registerProcessingTimeTimer';
  const cancel = inEventTime ? 'deleteEventTimeTimer' : 'deleteProcessingTimeTimer';
  const atEnd = inEventTime ? EventTimeTrigger.create() : undefined;
  const schedule = (time: number, window: TimeWindow, context: TriggerContext<number>): void =>
    context[register]((context.state = Math.min(time, maxTimestamp(window))));

  const onTime = (time: number, window: TimeWindow, context: TriggerContext<number>): TriggerResult => {
    if (time === maxTimestamp(window)) return FIRE;
    if (time !== context.state) return CONTINUE;
    // At the end of input every event-time timer is due, so a global window would fire for ever. Schedule one last
    // firing instead.
    const endless = inEventTime && window.end === Infinity && context.currentWatermark() === Infinity;
    schedule(endless ? Infinity : time + interval, window, context);
    return FIRE;
  };
  return {
    onElement(value, timestamp, window, context) {
      if (atEnd?.onElement(value, timestamp, window, context) === FIRE) return FIRE;
      const now = inEventTime ? checkEventTime(timestamp) : context.currentProcessingTime();
      if (context.state === undefined) schedule(now - (now % interval) + interval, window, context);
      return CONTINUE;
    },
    [inEventTime ? 'onEventTime' : 'onProcessingTime']: onTime,
    onMerge(window, context, times): void {
      if (times.length > 0) schedule(Math.min(...times), window, context);
    },
    clear(_window, context): void {
      if (context.state !== undefined) context[cancel](context.state);
    },
  };
}

/** A trigger that gives early results of a window that is still open, as event time passes. */
export const ContinuousEventTimeTrigger = {
  /**
   * Fires when the watermark reaches each multiple of `interval` after the window's first record, and at the window's
   * end. Each result covers all the window's records so far.
   */
  of: (interval: Duration): Trigger<unknown, number> =>
    continuous(toMillis(interval, 'The interval of ContinuousEventTimeTrigger', 1), true),
};

/** A trigger that gives early results of a window that is still open, as the clock moves. */
export const ContinuousProcessingTimeTrigger = {
  /**
   * Fires when the clock passes each multiple of `interval`, and the window's end. It is meant for processing-time and
   * global windows: it ignores the watermark, so an event-time window closes without a final result. Keyshed logs a
   * warning if that leaves records out of every result.
   */
  of: (interval: Duration): Trigger<unknown, number> =>
    continuous(toMillis(interval, 'The interval of ContinuousProcessingTimeTrigger', 1), false),
};
