import type { Channel } from '../../contracts/operator.js';
import type { SourceOutput, SourceReader } from '../../contracts/source.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/timestamps.js';
import type { InputSnapshot } from '../checkpoints/journal-format.js';
import { atRecord } from '../context/error-location.js';
import { counting } from './counting.js';

/**
 * On every 8th turn the input that has waited longest goes first. Otherwise an input without watermarks would always be
 * furthest behind, and would starve the others.
 */
const FAIR_TURN = 8;

/** One input of a task: a source, an exchange or the carried records. It feeds what it reads to the operators. */
export class Input {
  watermark = START_OF_TIME;
  ended = false;
  idle = false;
  /** The number of the turn in which this input was last polled. */
  lastTurn = 0;
  /** How often the reader has been polled. */
  polls = 0;
  /** False if the last poll found nothing. */
  lastPollProgressed = true;
  /** The number of records read since the task started. */
  recordsRead = 0;
  /** Whether the whole input, or one of its splits, is too far ahead in event time to be read. See aligned-source.ts. */
  paused = false;
  isSplitPaused: ((split: number) => boolean) | undefined;
  /** The number of records read since the task's meter last collected and reset this count. */
  records = 0;
  private readonly output: SourceOutput<unknown>;

  constructor(
    readonly id: string,
    readonly kind: 'source' | 'exchange' | 'carried',
    readonly reader: SourceReader<unknown>,
    private readonly channel: Channel,
  ) {
    this.output = {
      record: counting(id, this, channel.record),
      idle: (idle) => channel.idle((this.idle = idle)),
      watermark: (watermark) => {
        if (watermark <= this.watermark) return;
        this.watermark = watermark;
        channel.watermark(watermark);
      },
    };
  }

  /** Whether the input may have records that are yet to be read. */
  get behind(): boolean {
    return !this.ended && this.reader.behind !== false;
  }

  /** After a restart, sends the operators the checkpoint's watermark again, and the end if the input had ended. */
  resume([, watermark, ended]: InputSnapshot): void {
    this.output.watermark(watermark);
    if (ended) this.end();
  }

  /** Reads one batch into the operators. Returns false if there was nothing to read. */
  poll(): boolean {
    let result;
    const before = this.records;
    this.polls++;
    try {
      result = this.reader.poll(this.output, this.isSplitPaused);
    } catch (error) {
      throw atRecord(error, () => this.reader.where());
    }
    this.recordsRead += this.records - before;
    if (result === 'ended') this.end();
    return (this.lastPollProgressed = result !== 'waiting');
  }

  /** Sends the operators a catch-up time. See idle-guard.ts. */
  caughtUp(time: number): void {
    this.channel.caughtUp(time);
  }

  snapshot(): InputSnapshot {
    return [this.reader.snapshot(), this.watermark, this.ended];
  }

  end(): void {
    this.ended = true;
    this.output.watermark(END_OF_TIME);
    this.channel.end();
  }
}

/**
 * Reads one batch, and returns false if no input had any. It prefers the input whose watermark is furthest behind,
 * which keeps the number of open windows small. Carried records are older than all others, so no other input is read
 * until they have ended.
 */
export function pollNext(inputs: readonly Input[], turn: number, withSources: boolean): boolean {
  const carried = inputs.find(({ kind, ended }) => kind === 'carried' && !ended);
  if (carried) return carried.poll();
  const open = inputs.filter(({ kind, ended, paused }) => !ended && !paused && (withSources || kind !== 'source'));
  const byWait = (a: Input, b: Input): number => a.lastTurn - b.lastTurn;
  const byTime = (a: Input, b: Input): number =>
    a.watermark === b.watermark ? byWait(a, b) : a.watermark - b.watermark;
  for (const input of open.sort(turn % FAIR_TURN === 0 ? byWait : byTime)) {
    input.lastTurn = turn;
    if (input.poll()) return true;
  }
  return false;
}
