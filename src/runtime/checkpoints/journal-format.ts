import type { Counters } from '../../base/counters.js';
import { KeyshedError } from '../../base/errors.js';
import { borrowBuffer, returnBuffer } from '../../values/bytes/buffer-pool.js';
import { checkFormat, deserialize, serialize, serializeBriefly } from '../../values/serialization.js';

import type { StoredValue } from '../../contracts/read-range.js';
import type { GroupChange } from '../../state/store.js';

/*
 * A journal record is [format: 1 byte][index: 4 bytes][count: 4 bytes][piece].
 *
 * An entry is serialized and then cut into `count` pieces, which follow each other in one transaction. Because the cuts
 * can fall anywhere, even a single value that is larger than Kafka's limit for a message can be stored.
 */
const FORMAT = 1;
const HEADER_BYTES = 9;
/** Just under 512 KiB, so that a piece and its headers fit into a pooled buffer, whose sizes are powers of two. */
const PIECE_BYTES = 511 * 1024;

/** What a checkpoint holds for an input. */
export type InputSnapshot = [reader: unknown, watermark: number, ended: boolean];

/** A record or a watermark that waits at a gate, as a checkpoint holds it. */
export type HeldEvent = [input: number, timestamp: number, value: unknown] | [watermark: number];

/** Everything that a checkpoint holds of a task apart from keyed state. The maps are keyed by input or operator id. */
export interface TaskSnapshot {
  readonly inputs: Map<string, unknown>;
  readonly operators: Map<string, unknown>;
  /** The current watermark of each keyed operator. */
  readonly watermarks: Map<string, number>;
  /** What waits at the gates of keyed operators that are in the middle of firing many timers. */
  readonly held: Map<string, HeldEvent[]>;
  readonly counters: Counters;
  readonly ended: boolean;
}

/**
 * Consecutive entries of a journal, which are trimmed together: the offset after them, their size in bytes, and the
 * clock times at which the first and the last were committed.
 */
export type Stretch = [end: number, bytes: number, firstAt: number, lastAt: number];

export interface Checkpoint {
  readonly number: number;
  /** The serialized TaskSnapshot. */
  readonly snapshot: Buffer;
  /** The version of each of the task's key groups once this checkpoint is applied, in ascending order of key group. */
  readonly versions: readonly number[];
  /** Describes the journal before this entry, so that the task's next owner can go on trimming it. */
  readonly stretches: readonly Stretch[];
}

export type JournalEntry =
  | { readonly kind: 'takeover'; readonly owner: string }
  | { readonly kind: 'checkpoint'; readonly checkpoint: Checkpoint; readonly changes: readonly GroupChange[] };

/**
 * Yields the Kafka records of one entry. Buffers are reused: each record is valid only until the next is requested, and
 * nothing else may be serialized until the last has been yielded.
 */
export function* encodeEntry(entry: JournalEntry): Generator<Buffer, void> {
  const bytes = serializeBriefly(entry);
  const count = Math.ceil(bytes.length / PIECE_BYTES);
  const record = borrowBuffer(HEADER_BYTES + Math.min(bytes.length, PIECE_BYTES));
  for (let index = 0; index < count; index++) {
    const piece = bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES);
    record.writeUInt8(FORMAT, 0);
    record.writeUInt32BE(index, 1);
    record.writeUInt32BE(count, 5);
    record.set(piece, HEADER_BYTES);
    yield record.subarray(0, HEADER_BYTES + piece.length);
  }
  returnBuffer(record);
}

/**
 * Joins records into entries, and yields each with `end`, the offset after it.
 *
 * The first record must be the first piece of an entry. The records may stop in the middle of an entry, which happens
 * if the end offset was looked up while that entry was being written. The incomplete entry is left out.
 */
export async function* decodeEntries(
  records: AsyncIterable<StoredValue>,
  journal: string,
): AsyncGenerator<{ entry: JournalEntry; end: number }, void> {
  let pieces: Buffer[] = [];
  let count = 0;
  for await (const { offset, value } of records) {
    const what = `The record at offset ${offset} of ${journal}`;
    checkFormat(value[0], FORMAT, what);
    if (value.length <= HEADER_BYTES) throw misplaced(what);
    if (pieces.length === 0) count = value.readUInt32BE(5);
    if (value.readUInt32BE(1) !== pieces.length || value.readUInt32BE(5) !== count || count === 0)
      throw misplaced(what);
    if (pieces.push(value.subarray(HEADER_BYTES)) < count) continue;
    const entry = deserialize(Buffer.concat(pieces), what);
    if (!isEntry(entry)) throw misplaced(what);
    yield { entry, end: offset + 1 };
    pieces = [];
  }
}

function misplaced(what: string): KeyshedError {
  return new KeyshedError(
    'CORRUPT_DATA',
    `${what} is not the journal record that must come there. Only Keyshed may write or trim this topic.`,
  );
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
  const stored = deserialize(bytes, what);
  const [format, checkpoint, end] = Array.isArray(stored) ? (stored as unknown[]) : [];
  checkFormat(typeof format === 'number' ? format : undefined, FORMAT, what);
  if (isCheckpoint(checkpoint) && isCount(end)) return { checkpoint, end };
  throw new KeyshedError('CORRUPT_DATA', `${what} is damaged. Restore a backup of Redis or a savepoint.`);
}

function isEntry(entry: unknown): entry is JournalEntry {
  const { kind, owner, checkpoint, changes } = fieldsOf(entry);
  if (kind === 'takeover') return typeof owner === 'string';
  return kind === 'checkpoint' && isCheckpoint(checkpoint) && isListOf(changes, isChange);
}

function isCheckpoint(checkpoint: unknown): checkpoint is Checkpoint {
  const { number, snapshot, versions, stretches } = fieldsOf(checkpoint);
  const isStretch = (stretch: unknown): boolean => isListOf(stretch, Number.isFinite) && stretch.length === 4;
  return isCount(number) && Buffer.isBuffer(snapshot) && isListOf(versions, isCount) && isListOf(stretches, isStretch);
}

function isChange(change: unknown): boolean {
  const { group, version, setFields, deleteFields, addMembers, removeMembers } = fieldsOf(change);
  const lists = [deleteFields, addMembers, removeMembers];
  return (
    isCount(group) && isCount(version) && lengthOf(setFields) % 2 === 0 && lists.every((list) => lengthOf(list) >= 0)
  );
}

/**
 * The number of byte strings in one of a change's lists, or NaN if the list is damaged. This is checked beforehand
 * because Redis would apply half of a change whose list breaks off.
 */
function lengthOf(list: unknown): number {
  if (!Buffer.isBuffer(list)) return NaN;
  let at = 0;
  let length = 0;
  for (; at + 4 <= list.length; length++) at += 4 + list.readUInt32BE(at);
  return at === list.length ? length : NaN;
}

function fieldsOf(value: unknown): Record<string, unknown> {
  return Object(value) as Record<string, unknown>;
}

/** Uses `findIndex` because `every` would skip the holes of a sparse array. */
function isListOf(list: unknown, isItem: (item: unknown) => boolean): list is unknown[] {
  return Array.isArray(list) && list.findIndex((item) => !isItem(item)) < 0;
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}
