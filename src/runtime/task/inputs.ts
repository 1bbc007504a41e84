import type { Channel } from '../../contracts/operator.js';
import type { SourceOutput, SourceReader } from '../../contracts/source.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/timestamps.js';
import type { InputSnapshot } from '../checkpoints/journal-format.js';
import { atRecord } from '../context/error-location.js';
import { counting } from './counting.js';

/** Every so many turns the input that has waited longest goes first, so that one without watermarks starves no other. */
const FAIR_TURN = 8;

/** A source or an exchange, feeding the task's operators. */
export class Input {
  watermark = START_OF_TIME;
  ended = false;
  idle = false;
  lastTurn = 0;
  /** Since the task's meter last took them. */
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

  /** Whether it may have records that are yet to be read. */
  get behind(): boolean {
    return !this.ended && this.reader.behind !== false;
  }

  /** Tells the operators again how far time had come before a restart. */
  resume([, watermark, ended]: InputSnapshot): void {
    this.output.watermark(watermark);
    if (ended) this.end();
  }

  /** Whether it made progress. */
  poll(): boolean {
    let result;
    try {
      result = this.reader.poll(this.output);
    } catch (error) {
      throw atRecord(error, () => this.reader.where());
    }
    if (result === 'ended') this.end();
    return result !== 'waiting';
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
 * Takes one batch, from the input whose watermark is furthest behind, so that open windows stay few. Carried records are
 * older than all others, so nothing else is read before their end.
 */
export function pollNext(inputs: readonly Input[], turn: number, withSources: boolean): boolean {
  const carried = inputs.find(({ kind, ended }) => kind === 'carried' && !ended);
  if (carried) return carried.poll();
  const open = inputs.filter(({ kind, ended }) => !ended && (withSources || kind !== 'source'));
  const byWait = (a: Input, b: Input): number => a.lastTurn - b.lastTurn;
  const byTime = (a: Input, b: Input): number =>
    a.watermark === b.watermark ? byWait(a, b) : a.watermark - b.watermark;
  for (const input of open.sort(turn % FAIR_TURN === 0 ? byWait : byTime)) {
    input.lastTurn = turn;
    if (input.poll()) return true;
  }
  return false;
}
