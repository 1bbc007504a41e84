import { checkFunction, checkInteger, invalidArgument } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import type { TimerService } from './timer-service.js';
import { checkEventTime } from './timestamps.js';
import { maxTimestamp, type TimeWindow } from './window.js';

export const TriggerResult = {
  CONTINUE: 'CONTINUE',
  FIRE: 'FIRE',
  PURGE: 'PURGE',
  FIRE_AND_PURGE: 'FIRE_AND_PURGE',
} as const;
export type TriggerResult = keyof typeof TriggerResult;
const { CONTINUE, FIRE, FIRE_AND_PURGE } = TriggerResult;

/** Timers and state of one key's window. */
export interface TriggerContext<State> extends TimerService {
  /** Checkpointed, and removed with the window. Assign it to change it. */
  state: State | undefined;
}

/** Decides when a window fires and when it is emptied. All tasks share the object, so keep what it remembers in `state`. */
export interface Trigger<T, State = unknown> {
  onElement(value: T, timestamp: number, window: TimeWindow, context: TriggerContext<State>): TriggerResult;
  /** Called for its own timers, and when the window closes. */
  onEventTime?(time: number, window: TimeWindow, context: TriggerContext<State>): TriggerResult;
  onProcessingTime?(time: number, window: TimeWindow, context: TriggerContext<State>): TriggerResult;
  /** Needed for session windows. `window` replaces others, which are cleared by now and had these states. */
  onMerge?(window: TimeWindow, context: TriggerContext<State>, states: State[]): void;
  /** Deletes the timers that it still has for a window that closes or is merged. */
  clear?(window: TimeWindow, context: TriggerContext<State>): void;
}

export function checkTrigger<T>(trigger: Trigger<T>, what: string): Trigger<T> {
  if (typeof trigger?.onElement !== 'function')
    throw invalidArgument(what, trigger, 'a trigger, such as CountTrigger.of(10)');
  return trigger;
}

export const EventTimeTrigger = {
  /** Fires when the watermark reaches the window's end, and again for each record within the allowed lateness. */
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

export const ProcessingTimeTrigger = {
  /** Fires when the clock passes the window's end. */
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

export const NEVER_TRIGGER: Trigger<unknown> = { onElement: () => CONTINUE };

export const CountTrigger = {
  /** Fires at every `count`-th record. */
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

export const PurgingTrigger = {
  /** Empties the window each time that `trigger` fires it. */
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

export const DeltaTrigger = {
  /** Fires when a record differs by more than `threshold` from the one that last fired, or else from the first. */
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

/** The state is the time of the next early firing. */
function continuous(interval: number, inEventTime: boolean): Trigger<unknown, number> {
  const register = inEventTime ? 'registerEventTimeTimer' : 'registerProcessingTimeTimer';
  const cancel = inEventTime ? 'deleteEventTimeTimer' : 'deleteProcessingTimeTimer';
  const atEnd = inEventTime ? EventTimeTrigger.create() : undefined;
  const schedule = (time: number, window: TimeWindow, context: TriggerContext<number>): void =>
    context[register]((context.state = Math.min(time, maxTimestamp(window))));

  const onTime = (time: number, window: TimeWindow, context: TriggerContext<number>): TriggerResult => {
    if (time === maxTimestamp(window)) return FIRE;
    if (time !== context.state) return CONTINUE;
    // At the end of input a global window would fire for ever, so its next firing is its last.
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

export const ContinuousEventTimeTrigger = {
  /** Fires at each multiple of `interval` after the window's first record, and at the window's end. */
  of: (interval: Duration): Trigger<unknown, number> =>
    continuous(toMillis(interval, 'The interval of ContinuousEventTimeTrigger', 1), true),
};

export const ContinuousProcessingTimeTrigger = {
  /** Fires at each multiple of `interval` on the clock. */
  of: (interval: Duration): Trigger<unknown, number> =>
    continuous(toMillis(interval, 'The interval of ContinuousProcessingTimeTrigger', 1), false),
};
