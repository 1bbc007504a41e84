import { show } from '../../base/show.js';
import type { OperatorContext } from '../../contracts/operator.js';
import type { KeyEntry } from '../../state/key-entry.js';
import { showTime } from '../../time/show-time.js';
import { EVENT_TIME, type TimeDomain } from '../../time/timer-queue.js';
import type { TimeWindow } from '../../time/window.js';
import { warnOnce } from '../warn-once.js';

/**
 * Warns when a window closes with records that its trigger has neither emitted nor purged. That happens easily, because
 * a trigger replaces the default one, which fires at the window's end.
 *
 * Nothing is stored for this. So a window goes unnoticed if its key has been reloaded since the window's last record.
 */
export class UnemittedRecords {
  /** For each cached key, the names of the windows that have had a record since they last fired or were purged. */
  private readonly windows = new WeakMap<KeyEntry, Set<string>>();
  private warned = false;

  constructor(
    private readonly context: OperatorContext<never>,
    private readonly domain: TimeDomain,
  ) {}

  add(name: string): void {
    if (this.warned) return;
    const { current } = this.context.state;
    const names = this.windows.get(current);
    if (names) names.add(name);
    else this.windows.set(current, new Set([name]));
  }

  /** Called when the window fires, is purged, or is merged into another. Returns whether it had such records. */
  forget(name: string): boolean {
    return this.windows.get(this.context.state.current)?.delete(name) ?? false;
  }

  closing(name: string, { start, end }: TimeWindow): void {
    if (!this.forget(name) || this.warned) return;
    this.warned = true;
    const { context } = this;
    const [method, continuous] =
      this.domain === EVENT_TIME
        ? ['onEventTime', 'ContinuousEventTimeTrigger']
        : ['onProcessingTime', 'ContinuousProcessingTimeTrigger'];
    warnOnce(
      context,
      `unemitted records of ${context.id}`,
      `${context.label}: the window from ${showTime(start)} to ${showTime(end)} of key ${show(context.state.key)} ` +
        'has closed with records that are in no result. Its trigger replaces the default one, and did not fire at ' +
        `the window's end. For early results and a final one, use ${continuous}. Or keep the trigger, and have its ` +
        `${method} method fire: trigger({ ...yourTrigger, ${method}: () => TriggerResult.FIRE }). To drop such ` +
        'records on purpose, return TriggerResult.PURGE there. This is logged only once.',
    );
  }
}
