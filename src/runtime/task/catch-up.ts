import type { Plan, Stage } from '../../plan/plan.js';
import { feedsWatermarksElsewhere, readsExchange } from '../../plan/time-paths.js';
import { IdleGuard, NEVER_CAUGHT_UP } from '../../time/idle-guard.js';
import type { CatchUpRequests } from '../event-time/catch-up-requests.js';
import { CatchUpAnswer } from './catch-up-answer.js';
import type { Input } from './inputs.js';

/** The least milliseconds between two requests of a task, and between two look-ups of its sources' ends. */
const SPACING = 50;
/** A request that has not been answered is repeated after this many milliseconds. A restart may have lost it. */
const REPEAT_AFTER = 1000;

/**
 * One task's part in showing that idle inputs are really without records (see idle-guard.ts). It asks for a catch-up
 * time when one of its watermarks waits for one, and it answers such requests for its own sources.
 */
export class CatchUp {
  private readonly guards: IdleGuard[] = [];
  private answers: CatchUpAnswer[] = [];
  /** Whether the task gets idleness from other tasks, so that it must ask the whole job and not only its own sources. */
  private readonly asksJob: boolean;
  /**
   * Whether the task answers other tasks. One that has not been idle since it started does not, so its receivers wait
   * for its watermark, whatever they remember of it. That is why idleness from before a restart counts for nothing.
   */
  private answersJob: boolean;
  private requestsSeen = 0;
  /** A catch-up time that an operator has asked for, and that has not been requested yet. */
  private wanted = NEVER_CAUGHT_UP;
  private asked = { time: NEVER_CAUGHT_UP, at: -Infinity };
  private checkedAt = -Infinity;

  constructor(
    plan: Plan,
    stage: Stage,
    private readonly requests: CatchUpRequests,
    private readonly wake: () => void,
  ) {
    this.asksJob = readsExchange(stage);
    // A later task may go idle for lack of this task's records. It can only catch up with this task's help.
    this.answersJob = feedsWatermarksElsewhere(plan, stage);
  }

  /** Whether there is a request to make or a source to check. A request that only awaits its answer does not count. */
  get busy(): boolean {
    return this.needed > this.asked.time || this.answers.some(({ busy }) => busy) || this.hasNews;
  }

  /** Milliseconds until `update` has something to do that no wake-up will announce. */
  get untilDue(): number {
    const askAt = this.needed > this.asked.time ? this.asked.at : Infinity;
    const checkAt = this.answers.some(({ due }) => due) ? this.checkedAt : Infinity;
    return Math.min(askAt, checkAt) + SPACING - performance.now();
  }

  private get needed(): number {
    let needed = this.wanted;
    for (const { waitsFor } of this.guards) needed = Math.max(needed, waitsFor);
    return needed;
  }

  private get hasNews(): boolean {
    return this.answersJob && this.answers.length > 0 && this.requestsSeen !== this.requests.count;
  }

  /** Makes a guard whose delayed watermarks this task will ask about. */
  newGuard(): IdleGuard {
    const guard = new IdleGuard();
    this.guards.push(guard);
    return guard;
  }

  /** Asks for a catch-up time of now, although no watermark of this task waits for one. */
  request(): void {
    this.wanted = Date.now();
  }

  /** Called when any channel in the task says that it is idle. */
  noteIdle(): void {
    this.answersJob = true;
  }

  attach(inputs: readonly Input[]): void {
    this.answers = inputs.filter(({ kind }) => kind === 'source').map((input) => new CatchUpAnswer(input, this.wake));
  }

  /** Called after each batch. Returns whether it sent anything to the operators, which must then finish the batch again. */
  update(): boolean {
    const { answers, requests } = this;
    this.askIfDue();
    if (answers.length === 0) return false;
    if (this.answersJob) requests.look();
    if (this.hasNews) {
      this.requestsSeen = requests.count;
      for (const answer of answers) answer.request(requests.time);
    }
    if (answers.some(({ due }) => due) && performance.now() - this.checkedAt >= SPACING) {
      this.checkedAt = performance.now();
      for (const answer of answers) if (answer.due) answer.check();
    }
    let sent = false;
    for (const answer of answers) sent = answer.send() || sent;
    return sent;
  }

  private askIfDue(): void {
    const time = this.needed;
    if (time === NEVER_CAUGHT_UP) return;
    const now = performance.now();
    if (now - this.asked.at < (time > this.asked.time ? SPACING : REPEAT_AFTER)) return;
    this.asked = { time, at: now };
    this.wanted = NEVER_CAUGHT_UP;
    for (const answer of this.answers) answer.request(time);
    if (this.asksJob) this.requests.send(time);
  }
}
