import type { Results } from '../../base/inference.js';
import { Mistake } from '../../base/mistakes.js';
import { synchronous } from '../../base/synchronous.js';
import type { OperatorContext } from '../../contracts/operator.js';
import { windowName } from '../../state/cell-names.js';
import type { CellId } from '../../state/key-entry.js';
import type { KeyedStateStore } from '../../state/state-types.js';
import type { TimeReader } from '../../time/timer-service.js';
import { maxTimestamp, type TimeWindow } from '../../time/window.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import { type Collector, StampingCollector } from '../functions/collector.js';
import type { FunctionHost } from '../functions/function-host.js';
import type { NamedStates } from '../functions/named-state.js';
import { emitAside, type OutputTag } from '../functions/side-outputs.js';
import { NO_RESULT } from './bad-record-guard.js';

/**
 * The context of a window's `process` function. A window groups a key's records by time, such as all of one minute. The
 * function is called when the window fires, which by default is when the window's time is over.
 *
 * @example
 * ```ts
 * type Click = { user: string; time: number };
 * env
 *   .fromCollection<Click>([
 *     { user: 'ann', time: 1000 },
 *     { user: 'ann', time: 2000 },
 *   ])
 *   .assignTimestampsAndWatermarks(
 *     WatermarkStrategy.forMonotonousTimestamps<Click>().withTimestampAssigner((click) => click.time),
 *   )
 *   .keyBy((click) => click.user)
 *   .window(TumblingEventTimeWindows.of('1m'))
 *   .process((user, context, clicks) => [`${user}: ${[...clicks].length} clicks before ${context.window.end}`])
 *   .print(); // ann: 2 clicks before 60000
 * ```
 */
export interface WindowContext extends TimeReader {
  /** The window that is firing. It covers the times from `start` up to, but not including, `end`, in milliseconds. */
  readonly window: TimeWindow;
  /**
   * State that belongs to this key and this window, and is removed with the window. It is useful if a window fires more
   * than once, because of a trigger or allowed lateness. Session windows do not have it, and throw if it is used.
   */
  readonly windowState: KeyedStateStore;
  /**
   * State that belongs to this key, and is shared by all its windows. It stays until you clear it or its TTL expires.
   */
  readonly globalState: KeyedStateStore;
  /** Sends a value to a side output, an extra stream that you read with `getSideOutput(tag)` on the window's result. */
  output<X>(tag: OutputTag<X>, value: X): void;
}

/** The common form to which every kind of window function is adapted. */
export interface WindowEmitter<Contents, R> {
  emit(key: unknown, context: WindowContext, contents: Contents, out: Collector<R>): Results<R>;
  /** Called when the window is removed. */
  clear?(context: WindowContext): void;
}

/**
 * Calls the window function for a window of the current key. This object is also the context that the function gets.
 */
export class Firing<Contents, R> implements WindowContext {
  window!: TimeWindow;
  readonly globalState: KeyedStateStore;
  private readonly statesOfWindow: NamedStates;
  private readonly collector: StampingCollector<R>;

  constructor(
    private readonly context: OperatorContext<R>,
    host: FunctionHost,
    private readonly emitter: WindowEmitter<Contents, R>,
    private readonly merging: boolean,
  ) {
    this.collector = new StampingCollector(context.out);
    this.globalState = host.keyedStates;
    this.statesOfWindow = host.windowStates(() => windowName(this.window));
  }

  get windowState(): KeyedStateStore {
    if (this.merging) throw new Mistake('Session windows merge, so they have no windowState. Use globalState.');
    return this.statesOfWindow;
  }

  readonly currentWatermark = (): number => this.context.time.watermark;
  readonly currentProcessingTime = (): number => this.context.clock.now();
  readonly output = <X>(tag: OutputTag<X>, value: X): void =>
    emitAside(this.context, tag, value, maxTimestamp(this.window));

  /** Calls the window function. The function may keep or modify `contents`, so pass a copy if they are needed again. */
  fire(window: TimeWindow, contents: Contents): void {
    if (contents === NO_RESULT) return;
    const { collector, context } = this;
    this.window = window;
    collector.begin(maxTimestamp(window));
    try {
      collector.collectReturned(this.emitter.emit(context.state.key, this, contents, collector));
      context.handleBadRecord?.calls.end();
    } catch (error) {
      if (!context.handleBadRecord) throw error;
      context.handleBadRecord(error, { key: context.state.key, window, contents });
    }
  }

  /**
   * Ends a window that fires only once: it fires the window if the cell `id` exists, and removes the window's state.
   */
  close(window: TimeWindow, id: CellId, aggregation: Pick<Aggregation<never, Contents>, 'result'>): void {
    const cell = this.context.state.cell(id);
    if (cell) {
      this.context.state.delete(id);
      this.fire({ ...window }, aggregation.result(cell.value));
    }
    this.clear(window);
  }

  /** Calls the window function's `clear` method, and removes the window's named state. */
  clear(window: TimeWindow): void {
    this.window = window;
    synchronous(this.emitter.clear?.(this));
    this.statesOfWindow.clearScope();
  }
}
