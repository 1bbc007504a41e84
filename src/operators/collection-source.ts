import { invalidArgument } from '../base/arguments.js';
import { copyValue } from '../base/copy-value.js';
import { KeyshedError } from '../base/errors.js';
import { checkFormat } from '../base/serialization.js';
import { count } from '../base/show.js';
import type { Source, SourceReader } from '../runtime/source.js';
import { NO_TIMESTAMP } from '../time/timestamps.js';

const FORMAT = 1;
const BATCH = 2048;

/** Emits copies of the values, so that no function of the job can change the caller's. */
export function collectionSource<T>(values: Iterable<T>): Source<T> {
  if (typeof values?.[Symbol.iterator] !== 'function') {
    throw invalidArgument('The argument of fromCollection', values, 'an array or another iterable');
  }
  const items = Array.from(values);
  const open = async (_task: unknown, restored: unknown): Promise<SourceReader<T>> => {
    const [format, start, length] = (restored ?? [FORMAT, 0, items.length]) as [number, number, number];
    checkFormat(format, FORMAT, 'The stored position in a collection');
    if (length !== items.length) {
      throw new KeyshedError(
        'INPUT_CHANGED',
        `The collection has ${count(items.length, 'element')}, but had ${length} when the job first ran. ` +
          'A job name stands for one run through its input, so use a new name.',
      );
    }
    let next = start;
    return {
      poll(out) {
        for (const end = Math.min(next + BATCH, length); next < end; next++)
          out.record(copyValue(items[next]!), NO_TIMESTAMP);
        return next < length ? 'more' : 'ended';
      },
      snapshot: () => [FORMAT, next, length],
      where: () => `element ${next} of the collection`,
      close(): void {},
    };
  };
  return { name: 'collection', timestamped: false, serial: true, prepare: async () => ({ open }) };
}
