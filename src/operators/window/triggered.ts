import { invalidArgument } from '../../base/arguments.js';
import { synchronous } from '../../base/synchronous.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { contentsCell, triggerCell, windowName, windowNamed } from '../../state/cell-names.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain, type TimerTag } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import {
  EventTimeTrigger,
  NEVER_TRIGGER,
  ProcessingTimeTrigger,
  type Trigger,
  type TriggerContext,
  TriggerResult,
} from '../../time/triggers.js';
import { maxTimestamp, type TimeWindow } from '../../time/window.js';
import { lateRecords } from '../functions/late-records.js';
import { timerServiceOf } from '../functions/process-context.js';
import type { WindowContents } from './contents.js';
import type { Firing } from './firing.js';
import { type Session, Sessions } from './sessions.js';
import type { WindowSpec } from './spec.js';
import { UnemittedRecords } from './unemitted.js';

/** The default trigger for each time domain. */
const DEFAULT_TRIGGERS = [EventTimeTrigger.create(), ProcessingTimeTrigger.create()] as const;

/**
 * The general window operator, for any assigner, trigger, evictor and allowed lateness. A window has one cell for its
 * contents, one for its trigger's state, and timers that are tagged with its bounds. One of those timers closes the
 * window, at its end plus the allowed lateness.
 */
export class TriggeredWindows<T, Result, R> implements Operator<T> {
  readonly handlesBadRecords = true;
  private readonly state: KeyedState;
  private readonly trigger: Trigger<T>;
  private readonly triggerContext: TriggerContext<unknown>;
  private readonly sessions: Sessions | undefined;
  private readonly late: (value: T, timestamp: number) => void;
  private readonly domain: TimeDomain | undefined;
  /** Undefined where no window can close unfired: with the default trigger, and for global windows. */
  private readonly unemitted: UnemittedRecords | undefined;
  /**
   * The selected window, which the methods below act on: its bounds, the tag of its timers and the name of its cells.
   * The tag and the name differ only for a session that has grown.
   */
  private window!: TimeWindow;
  private tag = '';
  private name = '';

  constructor(
    private readonly context: OperatorContext<R>,
    private readonly spec: WindowSpec<T>,
    private readonly contents: WindowContents<T, Result>,
    private readonly firing: Firing<Result, R>,
  ) {
    const state = (this.state = context.state);
    this.domain = spec.assigner.domain;
    this.trigger = spec.trigger ?? (this.domain === undefined ? NEVER_TRIGGER : DEFAULT_TRIGGERS[this.domain]);
    this.sessions = spec.assigner.merges ? new Sessions(state, contents.merge) : undefined;
    this.late = lateRecords(context, spec.lateTag);
    if (spec.trigger && this.domain !== undefined) this.unemitted = new UnemittedRecords(context, this.domain);
    const cell = (): string => triggerCell(this.name);
    this.triggerContext = {
      ...timerServiceOf(context, () => this.tag),
      get state(): unknown {
        return state.values.copy(state.cell(cell())?.value);
      },
      set state(value: unknown) {
        if (value === undefined) state.delete(cell());
        else state.set(cell(), state.values.copy(value));
      },
    };
  }

  record(value: T, timestamp: number): void {
    const { context, spec, domain } = this;
    const time =
      domain === EVENT_TIME ? checkEventTime(timestamp) : domain === PROCESSING_TIME ? context.clock.now() : timestamp;
    const windows = spec.assigner.assign(value, time);
    let taken = false;
    for (const window of windows) {
      if (!this.enter(window)) continue;
      taken = true;
      this.contents.add(contentsCell(this.name), windows.length > 1 ? context.values.copy(value) : value, timestamp);
      this.unemitted?.add(this.name);
      this.applyTriggerResult(this.trigger.onElement(value, timestamp, this.window, this.triggerContext), false);
      if (domain !== undefined) this.state.setTimer(domain, this.closingTime(this.window), this.tag);
    }
    if (!taken && domain === EVENT_TIME && timestamp + spec.allowedLateness <= context.time.watermark)
      this.late(value, timestamp);
  }

  timer(time: number, tag: TimerTag, domain: TimeDomain): void {
    const { start, end } = windowNamed(tag as string);
    const session = this.sessions?.find({ start, end });
    if (this.sessions && !session) return;
    this.select({ start, end }, session?.name);
    const { trigger, window, triggerContext } = this;
    const closes = domain === this.domain && time === this.closingTime(window);
    const handler = domain === EVENT_TIME ? trigger.onEventTime : trigger.onProcessingTime;
    if (handler) this.applyTriggerResult(handler.call(trigger, time, window, triggerContext), closes);
    if (!closes) return;
    this.sessions?.gather(this.name);
    this.state.delete(contentsCell(this.name));
    this.unemitted?.closing(this.name, window);
    this.clearTrigger();
    this.firing.clear(window);
    if (session) this.sessions!.remove(session);
  }

  /**
   * Selects the window that receives a record assigned to `window`. For sessions that may be a merged one. Returns
   * false if the window has already closed.
   */
  private enter(window: TimeWindow): boolean {
    const touching = this.sessions?.touching(window) ?? [];
    const [first] = touching;
    if (first) this.mergeSessions(window, first, touching);
    else if (this.domain === EVENT_TIME && this.closingTime(window) <= this.context.time.watermark) return false;
    else this.select(window);
    if (!first) this.sessions?.add({ ...window, name: this.name });
    return true;
  }

  /**
   * Merges a new record's `window` with the sessions that it touches, and selects the result. `first` is the earliest
   * of those.
   */
  private mergeSessions(window: TimeWindow, first: Session, touching: readonly Session[]): void {
    const { state } = this;
    const sessions = this.sessions!;
    if (window.start >= first.start && window.end <= first.end) return this.select(first, first.name);

    const triggerStates = touching.flatMap((session) => {
      this.select(session, session.name);
      const triggerState = this.triggerContext.state;
      this.clearTrigger();
      state.deleteTimer(this.domain!, this.closingTime(session), this.tag);
      return triggerState === undefined ? [] : [triggerState];
    });
    const merged = touching.reduce((earlier, later) => sessions.merge(earlier, later));
    sessions.widen(merged, window);
    this.select(merged, merged.name);
    synchronous(this.trigger.onMerge!(this.window, this.triggerContext, triggerStates), 'The trigger');
  }

  private select({ start, end }: TimeWindow, name?: string): void {
    this.window = { start, end };
    this.tag = windowName(this.window);
    this.name = name ?? this.tag;
  }

  /**
   * Fires or purges the selected window, as the trigger asked. `closes` says that the window is about to be removed.
   */
  private applyTriggerResult(result: TriggerResult, closes: boolean): void {
    if (result === 'CONTINUE') return;
    if (!Object.hasOwn(TriggerResult, synchronous(result, 'The trigger')))
      throw invalidArgument('What the trigger returned', result, 'a TriggerResult');
    this.sessions?.gather(this.name);
    const id = contentsCell(this.name);
    const { window } = this;
    if (result !== 'PURGE')
      this.contents.read(id, window, result === 'FIRE' && !closes, (contents) =>
        this.firing.fire({ ...window }, contents),
      );
    if (result !== 'FIRE') this.state.delete(id);
    this.unemitted?.forget(this.name);
  }

  private clearTrigger(): void {
    synchronous(this.trigger.clear?.(this.window, this.triggerContext), 'The trigger');
    this.triggerContext.state = undefined;
    this.unemitted?.forget(this.name);
  }

  private closingTime(window: TimeWindow): number {
    return maxTimestamp(window) + (this.domain === EVENT_TIME ? this.spec.allowedLateness : 0);
  }
}
