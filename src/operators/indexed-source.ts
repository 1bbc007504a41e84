import { checkInteger, invalidArgument } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { checkFormat } from '../base/serialization.js';
import { count } from '../base/show.js';
import type { Source, SourceReader, TaskContext } from '../runtime/source.js';
import { NO_TIMESTAMP } from '../time/timestamps.js';

const FORMAT = 1;
const BATCH = 2048;

/** Emits copies of the values, so that no function of the job can change the caller's. */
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

/** Each task emits one stretch of the elements. The first tasks' stretches are one longer where they do not divide evenly. */
function indexedSource<T>(name: string, length: number, at: (index: number) => T): Source<T> {
  const open = async ({ subtask, parallelism, values }: TaskContext, restored: unknown): Promise<SourceReader<T>> => {
    const startOf = (task: number): number =>
      Math.floor(length / parallelism) * task + Math.min(task, length % parallelism);
    const [format, start, firstLength] = (restored ?? [FORMAT, startOf(subtask), length]) as [number, number, number];
    checkFormat(format, FORMAT, `The stored position in a ${name}`);
    if (firstLength !== length) {
      throw new KeyshedError(
        'INPUT_CHANGED',
        `The ${name} has ${count(length, 'element')}, but had ${firstLength} when the job first ran. ` +
          'A job name stands for one run through its input, so use a new name.',
      );
    }
    const last = startOf(subtask + 1);
    let next = start;
    return {
      poll(out) {
        for (const end = Math.min(next + BATCH, last); next < end; next++)
          out.record(values.copy(at(next)), NO_TIMESTAMP);
        return next < last ? 'more' : 'ended';
      },
      snapshot: () => [FORMAT, next, length],
      where: () => (next < last ? `element ${next} of the ${name}` : `the end of the ${name}`),
      close(): void {},
    };
  };
  return { name, timestamped: false, prepare: async () => ({ open }) };
}
