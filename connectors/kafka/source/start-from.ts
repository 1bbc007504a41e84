import { checkInteger, checkName, checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import { KeyshedError } from '../../../src/base/errors.js';
import { count, show } from '../../../src/base/show.js';
import type { Log, OffsetQuery, Position } from '../../../src/contracts/log.js';
import { checkChoice } from '../topics.js';
import type { Bounds } from './positions.js';

/**
 * Where a Kafka source begins when its job starts for the first time.
 *
 * - `'earliest'`: at the oldest message that each partition still has.
 * - `'latest'`: after the messages that are already committed.
 * - A Date, or milliseconds since 1970: at the first message of each partition that has this timestamp or a later one.
 * - `{ offsets }`: at the given offsets.
 * - `{ group }`: at the offsets that a consumer group has committed.
 */
export type StartFrom =
  | 'earliest'
  | 'latest'
  | number
  | Date
  | {
      /** The first offset to read, by topic and partition, such as `{ orders: { 0: 120, 1: 98 } }`. */
      readonly offsets: Readonly<Record<string, Readonly<Record<number, number>>>>;
      /** Where to begin in the partitions that `offsets` does not list. The default is `'earliest'`. */
      readonly otherwise?: 'earliest' | 'latest';
    }
  | {
      /** The id of a consumer group to take over from. Its committed offsets are read, and never changed. */
      readonly group: string;
      /**
       * Where to begin in the partitions for which the group has no offset. The default is `'earliest'`. If this is
       * left out and the group has no offset in any of the topics, the job fails, because the id may be mistyped.
       */
      readonly otherwise?: 'earliest' | 'latest';
    };

/** The `startFrom` option, after it has been checked. */
export interface Start {
  /** Where to begin in the partitions for which neither `offsets` nor `group` has an offset. */
  readonly at: OffsetQuery;
  readonly offsets?: readonly Position[];
  readonly group?: { readonly name: string; readonly mayBeEmpty: boolean };
}

/** Checks the `startFrom` option and converts it. `reads` returns whether the source reads a given topic. */
export function startOf(startFrom: StartFrom, what: string, reads: (topic: string) => boolean): Start {
  const option = `The startFrom of ${what}`;
  if (startFrom === 'earliest') return { at: 'earliest' };
  if (startFrom === 'latest') return { at: 'stable' };
  const given = startFrom instanceof Date ? startFrom.getTime() : startFrom;
  if (typeof given === 'number' && Number.isSafeInteger(given) && given >= 0) return { at: { time: given } };
  if (typeof given !== 'object' || given === null || 'group' in given === 'offsets' in given) {
    const expected = "'earliest', 'latest', a Date, milliseconds since 1970, { offsets } or { group }";
    throw invalidArgument(option, startFrom, expected);
  }
  checkChoice(given.otherwise, `The option otherwise in the startFrom of ${what}`, ['earliest', 'latest']);
  const at = given.otherwise === 'latest' ? 'stable' : 'earliest';
  if ('group' in given) {
    checkOptions(given, option, ['group', 'otherwise']);
    const name = checkName(given.group, `The group in the startFrom of ${what}`);
    return { at, group: { name, mayBeEmpty: given.otherwise !== undefined } };
  }
  checkOptions(given, option, ['offsets', 'otherwise']);
  const invalidOffsets = (): KeyshedError =>
    invalidArgument(
      `The option offsets in the startFrom of ${what}`,
      given.offsets,
      'like { orders: { 0: 120, 1: 98 } }',
    );
  const entriesOf = <V>(table: Readonly<Record<string, V>>): [string, V][] => {
    if (typeof table !== 'object' || table === null || Object.keys(table).length === 0) throw invalidOffsets();
    return Object.entries(table);
  };
  const offsets = entriesOf(given.offsets).flatMap(([topic, partitions]) =>
    entriesOf<number>(partitions).map(([partition, offset]) => {
      if (!/^(0|[1-9]\d*)$/.test(partition)) throw invalidOffsets();
      if (!reads(topic))
        throw invalidArgument(`A topic in the startFrom of ${what}`, topic, 'one that the source reads');
      checkInteger(offset, `The offset to start from in partition ${partition} of topic ${topic}`, 0);
      return { topic, partition: Number(partition), offset };
    }),
  );
  return { at, offsets };
}

/** Looks up where each partition starts and ends when the job starts for the first time. The result is by topic. */
export async function firstBounds(
  log: Log,
  topics: readonly string[],
  start: Start,
  bounded: boolean,
): Promise<Map<string, Bounds[]>> {
  const { at, group } = start;
  const given = group ? await positionsOfGroup(log, topics, group) : (start.offsets ?? []);
  const seeking = typeof at === 'object' ? at.time : null;
  const inUnknownTopic = given.find(({ topic }) => !topics.includes(topic));
  if (inUnknownTopic) throw noSuchOffset(inUnknownTopic, 'there is no such topic');

  const boundsOf = async (topic: string): Promise<[string, Bounds[]]> => {
    const own = given.filter((position) => position.topic === topic);
    const starts = await log.offsets(topic, at);
    const ends = bounded || own.length > 0 ? await log.offsets(topic, 'end') : [];
    for (const position of own) {
      const end = ends[position.partition];
      if (end === undefined) throw noSuchOffset(position, `the topic has ${count(ends.length, 'partition')}`);
      if (position.offset > end) throw noSuchOffset(position, `it ends at offset ${end}`);
      starts[position.partition] = position.offset;
    }
    return [topic, starts.map((offset, index) => [index, offset, bounded ? ends[index]! : Infinity, seeking])];
  };
  return new Map(await Promise.all(topics.map(boundsOf)));
}

async function positionsOfGroup(
  log: Log,
  topics: readonly string[],
  group: Required<Start>['group'],
): Promise<Position[]> {
  const positions = (await log.groupPositions(group.name)).filter(({ topic }) => topics.includes(topic));
  if (positions.length > 0 || group.mayBeEmpty) return positions;
  // Kafka treats a mistyped group as an empty one. Accepting that would make the job process the whole topic again.
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    `Group ${show(group.name)} has no offsets in the topics to read (${topics.join(', ')}). Check its name, or add ` +
      "otherwise: 'earliest' or 'latest' to startFrom.",
  );
}

function noSuchOffset({ topic, partition, offset }: Position, reason: string): KeyshedError {
  return new KeyshedError(
    'INVALID_ARGUMENT',
    `Cannot start from offset ${offset} in partition ${partition} of topic ${topic}: ${reason}. Correct startFrom.`,
  );
}
