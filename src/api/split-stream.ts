import { checkName, invalidArgument } from '../base/arguments.js';
import { selectionName } from '../operators/split.js';
import { DataStream } from './data-stream.js';

/** A stream whose records have names. Used as it is, it has them all. */
export class SplitStream<in out T> extends DataStream<T> {
  /** The records that have any of these names, each once. */
  select(...names: [string, ...string[]]): DataStream<T> {
    if (names.length === 0) throw invalidArgument('The list of names for select', names, 'one name or more');
    const output = selectionName(names.map((name) => checkName(name, 'A name for select')));
    return this.builder.stream(this.edges.map((edge) => ({ ...edge, output })));
  }
}
