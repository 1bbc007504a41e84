// The stored format of a progress topic. Each record of `<topic>.progress` is a mark, in which one writing task tells
// the readers of the keyed topic how far its event time has advanced.

import { KeyshedError } from '../../../src/base/errors.js';
import { count, show } from '../../../src/base/show.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { TopicPartition } from '../../../src/contracts/log.js';
import { readFirst } from '../../../src/contracts/read-range.js';
import { MAX_KEY_GROUPS } from '../../../src/keys/key-groups.js';
import { keyTypeNamed } from '../../../src/keys/key-type.js';
import { GROUP_LAYOUTS, type GroupLayoutName, type KeyLayout } from '../../../src/keys/layout.js';
import { ALWAYS_CAUGHT_UP } from '../../../src/time/idle-guard.js';
import { checkFormat, parseStoredJson } from '../../../src/values/serialization.js';

/**
 * A mark's `format` is the oldest version that a reader must know, and its `version` is the one that it was written in.
 * Version 2 adds `caughtUpAt`, which older readers can ignore. So writers and readers can be upgraded in any order.
 */
const FORMAT = 1;
const VERSION = 2;
/** The name under which a mark stores each choice of the sink's `layout` option. */
const STORED_KINDS: Record<GroupLayoutName, string> = {
  'key-groups': 'key-group-ranges',
  'flink-source': 'flink-source',
};

/**
 * A mark's message key includes the period of this length in which it was written, so compaction keeps one mark for
 * each writer and period. That lets the watermark advance step by step when the topic is replayed much later. Dropping
 * the other marks is safe, because no mark depends on an earlier one.
 */
const PERIOD_MS = 10 * 60_000;
/** The Kafka settings with which a progress topic is created. */
export const PROGRESS_CONFIG = {
  'cleanup.policy': 'compact',
  'min.compaction.lag.ms': String(60 * 60_000),
  'segment.ms': String(60 * 60_000),
};

interface StoredLayout {
  readonly kind: string;
  readonly partitions: number;
  readonly maxParallelism: number;
  readonly keyType: string;
}

/** One writer's promise to readers, stored as JSON: "once you have read up to `offsets`, this is my watermark". */
export interface Mark {
  readonly layout: StoredLayout;
  /** The name of the writing job, for warnings and errors. */
  readonly job: string;
  /** Identifies the sink, as `<job id>/<operator id>`. */
  readonly sink: string;
  /**
   * Changes when the job is rescaled, upgraded, restored or reset. The new generation's writers replace the old ones.
   */
  readonly generation: string;
  /** The number of the sink's task that wrote this mark, from 0 to `writers` - 1. */
  readonly writer: number;
  /** How many tasks the sink has. */
  readonly writers: number;
  /** The writer's last finite watermark, or null if it has had none yet. */
  readonly watermark: number | null;
  readonly idle: boolean;
  readonly ended: boolean;
  /** The writer's catch-up time (see idle-guard.ts), or null if it has none. It is renewed every second once the writer has been idle. */
  readonly caughtUpAt: number | null;
  /** For each partition of the keyed topic, an offset that lies beyond every record this writer has committed there. */
  readonly offsets: readonly number[];
}

/** The only partition of the progress topic that belongs to a keyed topic. */
export function progressOf(topic: string): TopicPartition {
  return { topic: `${topic}.progress`, partition: 0 };
}

export function encodeMark(mark: Mark, now: number): { key: string; value: string } {
  return {
    key: `${mark.sink}/${mark.generation}/${mark.writer}/${Math.floor(now / PERIOD_MS)}`,
    value: JSON.stringify({ format: FORMAT, version: VERSION, ...mark }),
  };
}

export function decodeMark(bytes: Buffer, topic: string, offset: number): Mark {
  const what = `The record at offset ${offset} of topic ${progressOf(topic).topic}`;
  const mark = parseStoredJson(bytes, what) as Mark & { format: unknown };
  checkFormat(mark.format, FORMAT, what);
  const within = (value: number, least: number, most: number): boolean =>
    Number.isInteger(value) && value >= least && value <= most;
  const { layout, offsets } = mark;
  const valid =
    within(layout?.maxParallelism, 1, MAX_KEY_GROUPS) &&
    within(layout.partitions, 1, layout.maxParallelism) &&
    [layout.kind, layout.keyType, mark.job, mark.sink, mark.generation].every((text) => typeof text === 'string') &&
    within(mark.writers, 1, MAX_KEY_GROUPS) &&
    within(mark.writer, 0, mark.writers - 1) &&
    (mark.watermark === null || Number.isFinite(mark.watermark)) &&
    (mark.caughtUpAt == null || Number.isFinite(mark.caughtUpAt)) &&
    [mark.idle, mark.ended].every((flag) => typeof flag === 'boolean') &&
    Array.isArray(offsets) &&
    offsets.length === layout.partitions &&
    offsets.every((at: number) => within(at, 0, Number.MAX_SAFE_INTEGER));
  if (!valid)
    throw new KeyshedError('CORRUPT_DATA', `${what} is not a progress record. Only Keyshed may write to this topic.`);
  // A writer of version 1 never renews its idleness, so its word has to be taken.
  return mark.caughtUpAt === undefined ? { ...mark, caughtUpAt: ALWAYS_CAUGHT_UP } : mark;
}

/** The oldest mark of a keyed topic, if there is one. Every mark includes the layout, so this is enough to learn it. */
export async function firstMark(
  { log, signal }: Pick<JobContext, 'log' | 'signal'>,
  topic: string,
): Promise<Mark | undefined> {
  const record = await readFirst(log, progressOf(topic), signal);
  return record && decodeMark(record.value, topic, record.offset);
}

export function storedLayoutOf({ kind, partitions, keyGroups, keyType }: KeyLayout): StoredLayout {
  return { kind: STORED_KINDS[kind as GroupLayoutName], partitions, maxParallelism: keyGroups, keyType: keyType.name };
}

export function layoutOf(
  topic: string,
  { kind, partitions, maxParallelism, keyType: typeName }: StoredLayout,
): KeyLayout {
  const keyType = keyTypeNamed(typeName);
  const name = nameOfKind(kind);
  if (name && keyType) return GROUP_LAYOUTS[name]({ topic, partitions, keyGroups: maxParallelism, keyType });
  throw new KeyshedError(
    'UNKNOWN_FORMAT',
    `Topic ${topic} has the layout ${show(kind)} with keys of type ${show(typeName)}, which this Keyshed does not know. Use a newer one.`,
  );
}

function nameOfKind(kind: string): GroupLayoutName | undefined {
  return (Object.keys(STORED_KINDS) as GroupLayoutName[]).find((name) => STORED_KINDS[name] === kind);
}

/** Throws if two layouts of one topic differ. `other` names the owner of the second layout, such as `this job`. */
export function checkSameLayout(topic: string, first: StoredLayout, second: StoredLayout, other: string): void {
  const same = (['kind', 'partitions', 'maxParallelism', 'keyType'] as const).every(
    (name) => first[name] === second[name],
  );
  if (same) return;
  const describe = ({ kind, partitions, maxParallelism, keyType }: StoredLayout): string =>
    `${count(partitions, 'partition')}, maxParallelism ${maxParallelism} and key type ${keyType}` +
    (first.kind === second.kind ? '' : ` in the layout ${show(nameOfKind(kind) ?? kind)}`);
  throw new KeyshedError(
    'LAYOUT_MISMATCH',
    `Topic ${topic} is laid out for ${describe(first)}, but ${other} has ${describe(second)}. ` +
      'One key would end up in two partitions. Give all writers the same layout, or write to a new topic.',
  );
}
