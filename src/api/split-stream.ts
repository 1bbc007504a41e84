import { checkName, invalidArgument } from '../base/arguments.js';
import { selectionName } from '../operators/split.js';
import { DataStream } from './data-stream.js';

/** A stream whose records `split` has given names. Used without `select`, it has all the records. */
export class SplitStream<in out T> extends DataStream<T> {
  /** Returns the stream of the records that have any of these names. A record that has several of them comes once. */
  select(...names: [string, ...string[]]): DataStream<T> {
    if (names.length === 0) throw invalidArgument('The list of names for select', names, 'one name or more');
    const output = selectionName(names.map((name) => checkName(name, 'A name for select')));
    return this.builder.stream(this.edges.map((edge) => ({ ...edge, output })));
  }
}
