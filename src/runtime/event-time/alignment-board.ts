import { showDuration } from '../../base/duration.js';
import { show } from '../../base/show.js';
import { type AlignedInput, alignmentGroupsOf } from '../../plan/alignment-groups.js';
import { ALIGNMENT_PATIENCE } from '../../time/alignment.js';
import type { RunningJob } from '../context/job-context.js';
import { Notice } from './notice.js';

/** Milliseconds between a seat's notices, and between two looks at other workers' notices while a pause is near. */
const EXCHANGE_EVERY = 25;
/** Milliseconds between those looks while a source is reading and no pause is near. */
const RELAXED_LOOK_EVERY = 250;

/** The hold of a source that has no records to read. */
export const HOLDS_NOTHING = Infinity;

/** One task's share of one aligned source, in this worker or in another. */
export class Seat {
  /** The lowest watermark among the parts that have unread records. Until its task runs, it holds everything back. */
  hold = -Infinity;
  /** Rises while the source is made to wait, to show that it has not stopped although its hold stands still. */
  beat = 0;
  /** When `hold` or `beat` was last seen to change. */
  movedAt = performance.now();
  /** Whether this worker runs the task. */
  own = false;
  /** Set while the source is paused. `wake` is called once the group's limit has reached `watermark`. */
  paused: { readonly watermark: number; readonly wake: () => void } | undefined;
  /** When the source last began to hold anything back. A backlog of a moment is not worth a notice. */
  holdingSince = -Infinity;
  published = { text: '', at: -Infinity };
  givenUp = false;

  constructor(
    readonly input: AlignedInput,
    readonly task: number,
    readonly subtask: number,
    /** The seats that it is aligned with, itself included. */
    readonly group: Group,
    /** Its hold, as text because JSON has no infinity, and its beat. */
    readonly notice: Notice<[hold: string, beat: number]>,
  ) {}

  set(hold: number, beat: number): boolean {
    if (hold === this.hold && beat === this.beat) return false;
    this.movedAt = performance.now();
    if (this.hold === HOLDS_NOTHING) this.holdingSince = this.movedAt;
    [this.hold, this.beat] = [hold, beat];
    return true;
  }
}

interface Group {
  readonly seats: Seat[];
  lookedAt: number;
}

/**
 * Tells a worker's sources how far in event time they may read (see time/alignment.ts). Tasks of one worker see each
 * other's progress at once. Workers pass theirs on through the Store.
 */
export class AlignmentBoard {
  private readonly seats: Seat[] = [];

  constructor(
    private readonly job: RunningJob,
    private readonly worker: { readonly sharesJob: boolean },
  ) {
    if (job.tuning.maxWatermarkDrift === Infinity) return;
    const tasks = job.plan.stages.flatMap((stage) =>
      Array.from({ length: stage.parallelism }, (_, subtask) => ({ stage, subtask })),
    );
    for (const { inputs, acrossTasks } of alignmentGroupsOf(job.plan)) {
      const shared: Group = { seats: [], lookedAt: -Infinity };
      tasks.forEach(({ stage, subtask }, task) => {
        const group: Group = acrossTasks ? shared : { seats: [], lookedAt: -Infinity };
        for (const input of inputs.filter(({ source }) => stage.steps.includes(source))) {
          const notice = new Notice<[string, number]>(job, `alignment-${task}-${stage.steps.indexOf(input.source)}`);
          const seat = new Seat(input, task, subtask, group, notice);
          group.seats.push(seat);
          this.seats.push(seat);
        }
      });
    }
  }

  seatsOf(task: number): Seat[] {
    return this.seats.filter((seat) => seat.task === task);
  }

  /** Called when this worker begins to start the task. Its sources may have a backlog, so the others wait for it. */
  claim(task: number): void {
    for (const seat of this.seatsOf(task)) {
      seat.own = true;
      seat.set(-Infinity, seat.beat + 1);
      seat.holdingSince = -Infinity;
      seat.published = { text: '', at: -Infinity };
      this.publish(seat, true);
    }
  }

  release(task: number): void {
    for (const seat of this.seatsOf(task)) {
      seat.own = false;
      seat.paused = undefined;
    }
  }

  /** Whether some of the seat's group is in another worker, whose progress is known only with a delay. */
  isSpread({ group }: Seat): boolean {
    return this.worker.sharesJob && group.seats.some(({ own }) => !own);
  }

  /** `last` makes the notice go out at once, because the task is about to end. */
  report(seat: Seat, hold: number, beat: number, last = false): void {
    if (seat.set(hold, beat)) this.wakePaused(seat.group);
    this.publish(seat, last);
  }

  /** The highest watermark at which a source of the group may go on reading. */
  limitOf(group: Group): number {
    const now = performance.now();
    let lowest = HOLDS_NOTHING;
    for (const seat of group.seats) {
      if (now - seat.movedAt < ALIGNMENT_PATIENCE) lowest = Math.min(lowest, seat.hold);
      else if (seat.hold !== HOLDS_NOTHING && group.seats.some(({ paused }) => paused)) this.giveUpOn(seat);
    }
    return lowest + this.job.tuning.maxWatermarkDrift;
  }

  /** Reads the other workers' notices in the background. Returns the milliseconds until it is worth calling again. */
  look({ group }: Seat, urgent: boolean): number {
    const remaining = group.lookedAt + (urgent ? EXCHANGE_EVERY : RELAXED_LOOK_EVERY) - performance.now();
    if (remaining > 0) return remaining;
    group.lookedAt = performance.now();
    for (const seat of group.seats.filter(({ own }) => !own)) {
      seat.notice.read((value) => {
        const hold = Number(value?.[0]);
        if (!seat.own && !Number.isNaN(hold) && seat.set(hold, value[1])) this.wakePaused(group);
      });
    }
    return EXCHANGE_EVERY;
  }

  private publish(seat: Seat, atOnce: boolean): void {
    if (!this.isSpread(seat) && !(atOnce && this.worker.sharesJob)) return;
    const now = performance.now();
    if (!atOnce && now - seat.published.at < EXCHANGE_EVERY) return;
    const hold = String(now - seat.holdingSince >= EXCHANGE_EVERY ? seat.hold : HOLDS_NOTHING);
    const text = `${hold} ${seat.beat}`;
    if (text === seat.published.text) return;
    seat.published = { text, at: now };
    seat.notice.write([hold, seat.beat]);
  }

  private wakePaused(group: Group): void {
    if (!group.seats.some(({ paused }) => paused)) return;
    const limit = this.limitOf(group);
    for (const { paused } of group.seats) if (paused && paused.watermark <= limit) paused.wake();
  }

  private giveUpOn(seat: Seat): void {
    if (seat.givenUp) return;
    seat.givenUp = true;
    this.job.logger.warn(
      `Job ${show(this.job.jobName)} no longer holds its other inputs back for ${seat.input.source.label} in subtask ` +
        `${seat.subtask}, whose watermark has not moved for ${showDuration(ALIGNMENT_PATIENCE)}. ` +
        'Open windows may grow until it moves. "keyshed status" says what it is waiting for.',
    );
  }
}
