import { checkInteger, invalidArgument } from '../../base/arguments.js';
import { KeyshedError } from '../../base/errors.js';
import { count } from '../../base/show.js';
import type { TaskContext } from '../../contracts/context.js';
import type { Source, SourceReader } from '../../contracts/source.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import { checkFormat } from '../../values/serialization.js';

const FORMAT = 1;
const BATCH_RECORDS = 2048;

/** The indexes from `from` up to, but not including, `to`. */
type IndexRange = [from: number, to: number];
type Snapshot = [format: number, remaining: IndexRange[], length: number];

/** A source of the given values. It emits copies, so that the job's functions cannot modify the caller's objects. */
export function collectionSource<T>(values: Iterable<T>): Source<T> {
  if (typeof values?.[Symbol.iterator] !== 'function') {
    throw invalidArgument(
      'The argument of fromCollection',
      values,
      'an array or another iterable. An async one goes to fromAsyncIterable',
    );
  }
  const items = Array.from(values);
  return { ...indexedSource('collection', items.length, (index) => items[index]!), serial: true };
}

/** A source of the integers from `from` to `to`, both included. */
export function sequenceSource(from: number, to: number): Source<number> {
  checkInteger(from, 'The start of fromSequence', Number.MIN_SAFE_INTEGER);
  checkInteger(
    to,
    'The end of fromSequence',
    from,
    Math.min(Number.MAX_SAFE_INTEGER, from + Number.MAX_SAFE_INTEGER - 1),
  );
  return indexedSource('sequence', to - from + 1, (index) => from + index);
}

/** Returns one task's part of a range. If the range does not divide evenly, the first tasks get one more index each. */
function partOf([from, to]: IndexRange, subtask: number, parallelism: number): IndexRange {
  const startOf = (task: number): number =>
    from + Math.floor((to - from) / parallelism) * task + Math.min(task, (to - from) % parallelism);
  return [startOf(subtask), startOf(subtask + 1)];
}

function redistribute(states: readonly unknown[], subtask: number, parallelism: number): Snapshot {
  const snapshots = states as Snapshot[];
  return [
    FORMAT,
    snapshots.flatMap(([, remaining]) => remaining.map((range) => partOf(range, subtask, parallelism))),
    snapshots[0]![2],
  ];
}

/**
 * A source of `length` elements, which `at` returns by index. A task's position is the ranges that it has yet to emit.
 */
function indexedSource<T>(name: string, length: number, at: (index: number) => T): Source<T> {
  const open = async ({ subtask, parallelism, values }: TaskContext, restored: unknown): Promise<SourceReader<T>> => {
    const [format, ranges, firstLength] = (restored ?? [
      FORMAT,
      [partOf([0, length], subtask, parallelism)],
      length,
    ]) as Snapshot;
    checkFormat(format, FORMAT, `The stored position in a ${name}`);
    if (firstLength !== length) {
      throw new KeyshedError(
        'INPUT_CHANGED',
        `The ${name} has ${count(length, 'element')}, but had ${firstLength} when the job first ran. ` +
          'A job name stands for one run through its input, so use a new name.',
      );
    }
    const remaining = ranges.filter(([from, to]) => from < to);
    return {
      poll(out) {
        const range = remaining[0];
        if (!range) return 'ended';
        for (const end = Math.min(range[0] + BATCH_RECORDS, range[1]); range[0] < end; range[0]++) {
          out.record(values.copy(at(range[0])), NO_TIMESTAMP);
        }
        if (range[0] === range[1]) remaining.shift();
        return remaining.length > 0 ? 'more' : 'ended';
      },
      snapshot: (): Snapshot => [FORMAT, remaining, length],
      where: () => (remaining[0] ? `element ${remaining[0][0]} of the ${name}` : `the end of the ${name}`),
      close(): void {},
    };
  };
  return { name, timestamped: false, prepare: async () => ({ open, redistribute }) };
}
