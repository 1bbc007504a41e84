import { ALWAYS_CAUGHT_UP } from '../../../src/time/idle-guard.js';
import type { ChannelTime } from '../../../src/time/watermark-valve.js';
import { checkFormat } from '../../../src/values/serialization.js';

const FORMAT = 2;

export interface WriterTime extends ChannelTime {
  readonly caughtUpAt: number;
}

/** How far one task has applied a keyed topic's marks. */
export interface Progress {
  /** The offset in the progress topic after the last mark that was applied. */
  readonly offset: number;
  /** What each writer of each sink last said. */
  readonly sinks: [id: string, generation: string, writers: WriterTime[]][];
  /** When the last mark that was applied had been written, by its writer's clock. */
  readonly markedAt: number;
}

/** A Progress as a checkpoint stores it. Version 1 has no `markedAt`, and no `caughtUpAt` for its writers. */
export type ProgressSnapshot = [
  format: number,
  offset: number,
  sinks: [id: string, generation: string, writers: (ChannelTime & { caughtUpAt?: number })[]][],
  markedAt?: number,
];

export function encodeProgress({ offset, sinks, markedAt }: Progress): ProgressSnapshot {
  return [FORMAT, offset, sinks, markedAt];
}

export function decodeProgress([format, offset, sinks, markedAt = 0]: ProgressSnapshot, topic: string): Progress {
  checkFormat(format, FORMAT, `The stored position in ${topic}`);
  // Version 1 took a writer's idleness on trust. That holds until the writer's next mark.
  const complete = (time: ChannelTime): WriterTime => ({ caughtUpAt: ALWAYS_CAUGHT_UP, ...time });
  return { offset, sinks: sinks.map(([id, generation, writers]) => [id, generation, writers.map(complete)]), markedAt };
}
