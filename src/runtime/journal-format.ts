import type { Counters } from '../base/counters.js';
import { KeyshedError } from '../base/errors.js';
import { checkFormat, deserialize, serialize, serializeBriefly } from '../base/serialization.js';
import type { HeldEvent } from './keyed-gate.js';

import type { StoredValue } from './read-range.js';
import type { GroupChange } from './store.js';

/*
 * A journal record is [format: 1 byte][index: 4][count: 4][piece]. The `count` pieces of one entry follow each other in
 * one transaction, and together are the serialized entry. Cutting by bytes lets a value of any size through.
 */
const FORMAT = 1;
const HEADER_BYTES = 9;
const PIECE_BYTES = 512 * 1024;

/** All of a task that is not keyed state. */
export interface TaskSnapshot {
  readonly inputs: Map<string, unknown>;
  readonly operators: Map<string, unknown>;
  /** Of keyed operators. */
  readonly watermarks: Map<string, number>;
  /** What waits at the gates of keyed operators that are in the middle of firing many timers. */
  readonly held: Map<string, HeldEvent[]>;
  readonly counters: Counters;
  readonly ended: boolean;
}

/** Some entries of a journal: the offset after them, their size, and when the first and the last were written. */
export type Stretch = [end: number, bytes: number, firstAt: number, lastAt: number];

export interface Checkpoint {
  readonly number: number;
  /** The serialized TaskSnapshot. */
  readonly snapshot: Buffer;
  /** Of the task's key groups in ascending order, once this checkpoint is applied. */
  readonly versions: readonly number[];
  /** The journal before this entry, so that the next owner can go on trimming it. */
  readonly stretches: readonly Stretch[];
}

export type JournalEntry =
  | { readonly kind: 'takeover'; readonly owner: string }
  | { readonly kind: 'checkpoint'; readonly checkpoint: Checkpoint; readonly changes: readonly GroupChange[] };

export function encodeEntry(entry: JournalEntry): Buffer[] {
  const bytes = serializeBriefly(entry);
  const count = Math.ceil(bytes.length / PIECE_BYTES);
  return Array.from({ length: count }, (_, index) => {
    const header = Buffer.allocUnsafe(HEADER_BYTES);
    header.writeUInt8(FORMAT, 0);
    header.writeUInt32BE(index, 1);
    header.writeUInt32BE(count, 5);
    return Buffer.concat([header, bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES)]);
  });
}

/** Puts entries together again. `end` is the offset after an entry. The records must start at the start of one. */
export async function* decodeEntries(
  records: AsyncIterable<StoredValue>,
  journal: string,
): AsyncGenerator<{ entry: JournalEntry; end: number }, void> {
  let pieces: Buffer[] = [];
  for await (const { offset, value } of records) {
    const what = `The record at offset ${offset} of ${journal}`;
    checkFormat(value[0], FORMAT, what);
    if (value.length <= HEADER_BYTES || value.readUInt32BE(1) !== pieces.length) {
      throw new KeyshedError(
        'CORRUPT_DATA',
        `${what} is not the journal record that must come there. Only Keyshed may write or trim this topic.`,
      );
    }
    if (pieces.push(value.subarray(HEADER_BYTES)) < value.readUInt32BE(5)) continue;
    yield { entry: deserialize(Buffer.concat(pieces), what) as JournalEntry, end: offset + 1 };
    pieces = [];
  }
}

/** The newest checkpoint that the Store has, and the offset in the journal after it. */
export interface AppliedCheckpoint {
  readonly checkpoint: Checkpoint;
  readonly end: number;
}

export function encodeApplied({ checkpoint, end }: AppliedCheckpoint): Buffer {
  return serialize([FORMAT, checkpoint, end]);
}

export function decodeApplied(bytes: Buffer): AppliedCheckpoint {
  const what = 'The checkpoint in Redis';
  const [format, checkpoint, end] = deserialize(bytes, what) as [number, Checkpoint, number];
  checkFormat(format, FORMAT, what);
  return { checkpoint, end };
}
