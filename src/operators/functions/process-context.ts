import { invalidArgument } from '../../base/arguments.js';
import type { OperatorContext } from '../../contracts/operator.js';
import type { KeyedStateStore } from '../../state/state-types.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain } from '../../time/timer-queue.js';
import type { TimeReader, TimerService } from '../../time/timer-service.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import type { FunctionHost } from './function-host.js';
import { keyedState } from './named-state.js';
import { emitAside, type OutputTag } from './side-outputs.js';

export interface ProcessContext {
  /** That of the record or the event-time timer being processed, if it has one. */
  readonly timestamp: number | undefined;
  readonly timerService: TimeReader;
  output<X>(tag: OutputTag<X>, value: X): void;
}

export interface KeyedProcessContext<K> extends ProcessContext, KeyedStateStore {
  readonly currentKey: K;
  readonly timerService: TimerService;
}

export interface OnTimerContext<K> extends KeyedProcessContext<K> {
  readonly timeDomain: 'event-time' | 'processing-time';
}

/** Timers whose tag is given by `tag` at the time of the call. `check` may refuse to register one. */
export function timerServiceOf(
  context: OperatorContext<never>,
  tag: () => string,
  check = (): void => {},
): TimerService {
  const change =
    (domain: TimeDomain, add: boolean) =>
    (time: number): void => {
      if (typeof time !== 'number' || Number.isNaN(time))
        throw invalidArgument("A timer's time", time, 'milliseconds since 1970');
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

/** What is being processed. The operator keeps it up to date, and the context shows it. */
export interface Occasion {
  timestamp: number;
  /** The timestamp for side outputs, which differs only for a processing-time timer. */
  sideTimestamp: number;
  domain: TimeDomain;
}

export function processContextOf<K>(
  context: OperatorContext<never>,
  host: FunctionHost,
  now: Occasion,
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
        if (!hasOnTimer) throw new TypeError('A timer needs a function object with an onTimer method.');
      },
    ),
    output: (tag, value) => emitAside(context, tag, value, now.sideTimestamp),
  };
}
