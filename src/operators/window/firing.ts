import type { Results } from '../../base/inference.js';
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

export interface WindowContext extends TimeReader {
  readonly window: TimeWindow;
  /** State of this key and window, kept between its firings and removed with it. Not for session windows. */
  readonly windowState: KeyedStateStore;
  /** State of this key, shared by all its windows. */
  readonly globalState: KeyedStateStore;
  output<X>(tag: OutputTag<X>, value: X): void;
}

/** Every kind of window function, in one shape. */
export interface WindowEmitter<Contents, R> {
  emit(key: unknown, context: WindowContext, contents: Contents, out: Collector<R>): Results<R>;
  /** Called when the window is removed. */
  clear?(context: WindowContext): void;
}

/** Calls the window function for a window of the current key, and is that function's context. */
export class Firing<Contents, R> implements WindowContext {
  window!: TimeWindow;
  readonly globalState: KeyedStateStore;
  private readonly ownState: NamedStates;
  private readonly collector: StampingCollector<R>;

  constructor(
    private readonly context: OperatorContext<R>,
    host: FunctionHost,
    private readonly emitter: WindowEmitter<Contents, R>,
    private readonly merging: boolean,
  ) {
    this.collector = new StampingCollector(context.out);
    this.globalState = host.keyedStates;
    this.ownState = host.windowStates(() => windowName(this.window));
  }

  get windowState(): KeyedStateStore {
    if (this.merging) throw new TypeError('Session windows merge, so they have no windowState. Use globalState.');
    return this.ownState;
  }

  readonly currentWatermark = (): number => this.context.time.watermark;
  readonly currentProcessingTime = (): number => this.context.clock.now();
  readonly output = <X>(tag: OutputTag<X>, value: X): void =>
    emitAside(this.context, tag, value, maxTimestamp(this.window));

  /** The function may keep or change `contents`. */
  fire(window: TimeWindow, contents: Contents): void {
    if (contents === NO_RESULT) return;
    const { collector, context } = this;
    this.window = window;
    collector.begin(maxTimestamp(window));
    try {
      collector.collectReturned(this.emitter.emit(context.state.key, this, contents, collector));
    } catch (error) {
      if (!context.handleBadRecord) throw error;
      context.handleBadRecord(error, { key: context.state.key, window, contents });
    }
  }

  /** For a window that fires once: fires it with what its cell holds, if anything, and removes it. */
  close(window: TimeWindow, id: CellId, aggregation: Pick<Aggregation<never, Contents>, 'result'>): void {
    const cell = this.context.state.cell(id);
    if (cell) {
      this.context.state.delete(id);
      this.fire({ ...window }, aggregation.result(cell.value));
    }
    this.clear(window);
  }

  clear(window: TimeWindow): void {
    this.window = window;
    synchronous(this.emitter.clear?.(this));
    this.ownState.clearScope();
  }
}
