import { windowOfTag } from '../../state/cell-names.js';
import { EVENT_TIME, type TimeDomain, type Timer } from '../../time/timer-queue.js';

/**
 * One thing that a built-in operator does when a timer is due:
 * - fire: it emits the window's result.
 * - trigger: it calls the trigger that the job has set, which may or may not fire the window.
 * - close: it removes the window. Records for that window are late from then on.
 * - expire: it removes records that an interval join has kept.
 */
export type TimerEffect = 'fire' | 'trigger' | 'close' | 'expire';

/**
 * Tells what one operator's timers do. It goes by the manifest's description of the operator, such as `tumbling 1m,
 * lateness 5000 ms, sum`, because a state look-up runs without the job's code.
 */
export class TimerEffects {
  /** Whether these are sessions that fire once. A key then has one timer, which may be before its first session ends. */
  readonly sharesSessionTimer: boolean;
  /** Whether each event-time timer fires a window or calls the user's `onTimer`. */
  readonly allFire: boolean;
  /** Whether any event-time timer is certain to do so. */
  readonly someFire: boolean;
  private readonly isJoin: boolean;
  private readonly hasTrigger: boolean;
  private readonly lateness: number;
  /** False for windows in processing time. */
  private readonly inEventTime: boolean;

  constructor(stores = '') {
    const [assigner = '', ...options] = stores.split(', ');
    const lateness = options.find((option) => /^lateness \d+ ms$/.test(option));
    this.isJoin = assigner.startsWith('records within ');
    this.hasTrigger = options.includes('a trigger');
    this.inEventTime = !assigner.endsWith(' in processing time');
    this.lateness = lateness && this.inEventTime ? Number(lateness.split(' ')[1]) : 0;
    this.someFire = !this.isJoin && !this.hasTrigger;
    const firesOnce = this.someFire && this.lateness === 0;
    this.sharesSessionTimer = firesOnce && assigner.startsWith('sessions') && !options.includes('an evictor');
    this.allFire = firesOnce && !this.sharesSessionTimer;
  }

  /** Undefined for a timer that the user's process function has set. */
  of({ time, tag }: Timer, domain: TimeDomain): TimerEffect[] | undefined {
    if (this.isJoin) return ['expire'];
    if (typeof tag === 'number') return this.sharesSessionTimer ? [] : ['fire', 'close'];
    const window = windowOfTag(tag);
    if (!window) return undefined;
    const last = window.end - 1;
    const closes = (domain === EVENT_TIME) === this.inEventTime && time === last + this.lateness && time !== Infinity;
    const first: TimerEffect[] = this.hasTrigger ? ['trigger'] : time === last ? ['fire'] : [];
    return closes ? [...first, 'close'] : first;
  }
}
