import { invalidArgument } from '../../base/arguments.js';
import { isUnconverted, Mistake } from '../../base/mistakes.js';
import type { OperatorContext } from '../../contracts/operator.js';
import type { KeyedStateStore } from '../../state/state-types.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain } from '../../time/timer-queue.js';
import type { TimeReader, TimerService } from '../../time/timer-service.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import type { FunctionHost } from './function-host.js';
import { keyedState } from './named-state.js';
import { emitAside, type OutputTag } from './side-outputs.js';

/** The second argument of a process function. It describes the current call, so do not keep it for later. */
export interface ProcessContext {
  /**
   * The timestamp of the current record, or the time of the current event-time timer, in milliseconds since 1970. It is
   * undefined for a record with no timestamp, and for a processing-time timer.
   */
  readonly timestamp: number | undefined;
  /** Tells the current watermark and the clock. Setting timers needs a keyed stream. */
  readonly timerService: TimeReader;
  /** Emits a value to the side output that `tag` names. It is dropped unless the job reads it with `getSideOutput`. */
  output<X>(tag: OutputTag<X>, value: X): void;
}

/** The context of a process function on a keyed stream, which adds the current key and its state and timers. */
export interface KeyedProcessContext<K> extends ProcessContext, KeyedStateStore {
  /** The key of the current record or timer. */
  readonly currentKey: K;
  /** Tells the time, and sets timers for the current key. Timers need a function object with an `onTimer` method. */
  readonly timerService: TimerService;
}

/** The context of `onTimer`. Its key and state are those of the key that set the timer. */
export interface OnTimerContext<K> extends KeyedProcessContext<K> {
  /** Whether the watermark (`'event-time'`) or the clock (`'processing-time'`) fired the timer. */
  readonly timeDomain: 'event-time' | 'processing-time';
}

/**
 * Builds a TimerService for the operator's current key. `tag` is called for the tag of each timer that is set or
 * deleted. `check` is called before a timer is set, and may throw to refuse it.
 */
export function timerServiceOf(
  context: OperatorContext<never>,
  tag: () => string,
  check = (): void => {},
): TimerService {
  const change =
    (domain: TimeDomain, add: boolean) =>
    (time: number): void => {
      if (typeof time !== 'number' || Number.isNaN(time)) throw invalidTime(time);
      const state = keyedState(context, 'A timer');
      if (!add) return state.deleteTimer(domain, time, tag());
      check();
      state.setTimer(domain, time, tag());
    };
  return {
    currentWatermark: () => context.time.watermark,
    currentProcessingTime: () => context.clock.now(),
    registerEventTimeTimer: change(EVENT_TIME, true),
    deleteEventTimeTimer: change(EVENT_TIME, false),
    registerProcessingTimeTimer: change(PROCESSING_TIME, true),
    deleteProcessingTimeTimer: change(PROCESSING_TIME, false),
  };
}

function invalidTime(time: unknown): Error {
  const error = invalidArgument("A timer's time", time, 'milliseconds since 1970');
  return isUnconverted(time) ? new Mistake(error.message, error.code) : error;
}

/** The record or timer that is being processed. The operator updates this object, and the user's context reads it. */
export interface CurrentCall {
  timestamp: number;
  /** The timestamp for side outputs. It differs from `timestamp` only for a processing-time timer, whose time it is. */
  sideTimestamp: number;
  domain: TimeDomain;
}

export function processContextOf<K>(
  context: OperatorContext<never>,
  host: FunctionHost,
  now: CurrentCall,
  hasOnTimer: boolean,
): OnTimerContext<K> {
  return {
    ...host.keyedStates,
    get timestamp(): number | undefined {
      return now.timestamp === NO_TIMESTAMP ? undefined : now.timestamp;
    },
    get currentKey(): K {
      return keyedState(context, 'The current key').key as K;
    },
    get timeDomain(): OnTimerContext<K>['timeDomain'] {
      return now.domain === EVENT_TIME ? 'event-time' : 'processing-time';
    },
    timerService: timerServiceOf(
      context,
      () => '',
      () => {
        if (!hasOnTimer) throw new Mistake('A timer needs a function object with an onTimer method.');
      },
    ),
    output: (tag, value) => emitAside(context, tag, value, now.sideTimestamp),
  };
}
