import { checkFunction, invalidArgument } from '../base/arguments.js';
import type { Duration } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import type { FieldPath, FieldType, KeyOfFields, KeyPath } from '../keys/field-path-types.js';
import type { AnyKeyType, Key, KeyType } from '../keys/key-type.js';
import type { BroadcastStateDescriptor } from '../operators/broadcast-process.js';
import type { ProcessContext } from '../operators/functions/process-context.js';
import { checkUserFunction, isRich, type UserFunction } from '../operators/functions/user-functions.js';
import { iterationHead } from '../operators/iteration.js';
import { type ProcessElement, ProcessOperator } from '../operators/process.js';
import { reinterpretOperator } from '../operators/reinterpret.js';
import { splitOperator } from '../operators/split.js';
import type { GraphEdge, Partitioning } from '../plan/graph.js';
import { invalidPlan, labelOf } from '../plan/validate.js';
import type { WindowAssigner } from '../time/window-assigners.js';
import { AllWindowedStream } from './all-windowed-stream.js';
import { BroadcastConnectedStream, BroadcastStream } from './broadcast-stream.js';
import { ConnectedStreams } from './connected-streams.js';
import type { IterativeStream } from './iterative-stream.js';
import { CoGroupedStreams, JoinedStreams, type Where, whereStep } from './joined-streams.js';
import type { KeyedStream } from './keyed-stream.js';
import { hashed, keyOf } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import { RecordStream } from './record-stream.js';
import type { SplitStream } from './split-stream.js';
import { countWindows, timeWindows } from './window-shorthands.js';

export type ProcessFunction<T, R> = UserFunction<'processElement', ProcessElement<T, ProcessContext, R>>;

/** A stream of records of type T. Its methods add to the job's plan; nothing runs before `execute`. */
export class DataStream<in out T> extends RecordStream<T> {
  /** Like flatMap, with the record's timestamp, the time, and side outputs. */
  process<R>(fn: ProcessFunction<T, R>): SingleOutputStreamOperator<R> {
    checkUserFunction(fn, 'The argument of process', 'processElement');
    const stores = this.isKeyed || isRich(fn) ? 'function state' : undefined;
    return this.builder.transform<T, R>(
      this.isKeyed ? 'keyed-process' : stores ? 'rich-process' : 'process',
      this.edges,
      (context, host) => {
        const own = host.object<{ processElement: ProcessElement<T, never, R> }>(fn, 'processElement');
        return new ProcessOperator(context, host, own as object, own.processElement);
      },
      { keyed: this.isKeyed, stores, hasSideOutputs: true },
    );
  }

  /** Brings the records of each key to one task, through an exchange. */
  keyBy<K extends Key>(selector: (value: T) => K, type?: KeyType<K>): KeyedStream<T, K>;
  keyBy<const Ps extends readonly [KeyPath<T>, ...KeyPath<T>[]]>(...fields: Ps): KeyedStream<T, KeyOfFields<T, Ps>>;
  keyBy<const Ps extends readonly [KeyPath<T>, ...KeyPath<T>[]]>(
    ...fieldsAndType: [...Ps, AnyKeyType]
  ): KeyedStream<T, KeyOfFields<T, Ps>>;
  keyBy(...args: unknown[]): unknown {
    return this.builder.keyed(hashed(this.edges, keyOf('keyBy', args, this.edges)));
  }

  /** Treats a stream that is already partitioned by this key as keyed, with no exchange. Every record is checked. */
  reinterpretAsKeyedStream<K extends Key>(selector: (value: T) => K, type?: KeyType<K>): KeyedStream<T, K>;
  reinterpretAsKeyedStream<const P extends KeyPath<T>>(
    field: P,
    type?: AnyKeyType,
  ): KeyedStream<T, KeyOfFields<T, [P]>>;
  reinterpretAsKeyedStream(...args: unknown[]): unknown {
    const key = keyOf('reinterpretAsKeyedStream', args, this.edges);
    const inputs = this.edges.map((edge) => ({ ...edge, key }));
    const shared = !comesFromSources(inputs);
    const from = this.builder.operator('reinterpret', inputs, (context) => reinterpretOperator(context, shared), {
      followsInput: true,
      keepsType: true,
    });
    return this.builder.keyed([{ from, key, partitioning: { kind: 'forward' } }]);
  }

  /** All records of all the streams. A stream that is given twice delivers each record twice. */
  union<U = T>(...others: DataStream<U>[]): DataStream<T | U> {
    return this.builder.stream([...this.edges, ...others.flatMap((stream) => checkStream(stream, 'union').edges)]);
  }

  /** Gives each record any number of names, for `select`. */
  split(namesOf: UserFunction<'select', (value: T) => string | Iterable<string>>): SplitStream<T> {
    checkUserFunction(namesOf, 'The argument of split', 'select');
    const split = this.builder.stateless<T, T>(
      'split',
      this,
      namesOf,
      (context, host) => splitOperator(context, host.lambda(namesOf, 'select')),
      // A partitioner before it is meant for the operators after it, so it then has the job's parallelism as they do.
      { followsInput: this.edges.every(({ partitioning }) => !partitioning), keepsType: true },
    );
    return this.builder.split(split.edges[0]!.from);
  }

  /** Pairs this stream with one of another type, for an operator with a function for each. */
  connect<B>(other: BroadcastStream<B>): BroadcastConnectedStream<T, B, ProcessContext, unknown>;
  connect<B>(other: DataStream<B>): ConnectedStreams<T, B, ProcessContext, unknown>;
  connect<B>(other: DataStream<B> | BroadcastStream<B>): unknown {
    if (other instanceof BroadcastStream) return new BroadcastConnectedStream(this, other);
    return new ConnectedStreams(this, checkStream(other, 'connect'));
  }

  /** Pairs the records of both streams that share a key and a window. */
  join<R>(other: DataStream<R>): Where<T, R, JoinedStreams<T, R>> {
    return whereStep(this, checkStream(other, 'join'), JoinedStreams<T, R>);
  }

  /** Groups the records of both streams that share a key and a window. Either side may be empty. */
  coGroup<R>(other: DataStream<R>): Where<T, R, CoGroupedStreams<T, R>> {
    return whereStep(this, checkStream(other, 'coGroup'), CoGroupedStreams<T, R>);
  }

  /** Windows over the whole stream, in one task. */
  windowAll(assigner: WindowAssigner<T>): AllWindowedStream<T> {
    return new AllWindowedStream(this, assigner);
  }

  timeWindowAll(size: Duration, slide?: Duration): AllWindowedStream<T> {
    return this.windowAll(timeWindows(this.builder.time, size, slide));
  }

  countWindowAll(size: number, slide?: number): AllWindowedStream<T> {
    return countWindows((assigner) => this.windowAll(assigner), size, slide);
  }

  /** Starts a loop: the result is this stream together with the one that `closeWith` feeds back. */
  iterate(): IterativeStream<T> {
    return this.builder.iteration(
      this.builder.operator('iterate', this.edges, iterationHead, {
        followsInput: true,
        defers: true,
        stores: 'rounds',
        expendable: true,
        startsOver: true,
      }),
    );
  }

  /** Keeps each record in its subtask. The next operator must have the same parallelism. */
  forward(): DataStream<T> {
    return this.partitioned({ kind: 'forward' });
  }

  /** Sends each record to a subtask picked at random. */
  shuffle(): DataStream<T> {
    return this.partitioned({ kind: 'shuffle' });
  }

  /** Sends records to all subtasks in turn. */
  rebalance(): DataStream<T> {
    return this.partitioned({ kind: 'rebalance' });
  }

  /** Sends records in turn to the sender's own few subtasks. */
  rescale(): DataStream<T> {
    return this.partitioned({ kind: 'rescale' });
  }

  /** Sends all records to the first subtask. */
  global(): DataStream<T> {
    return this.partitioned({ kind: 'global' });
  }

  /** Sends each record to every subtask. With descriptors, `connect` it to a stream to keep broadcast state. */
  broadcast(): DataStream<T>;
  broadcast(
    ...descriptors: [BroadcastStateDescriptor<Key, unknown>, ...BroadcastStateDescriptor<Key, unknown>[]]
  ): BroadcastStream<T>;
  broadcast(...descriptors: BroadcastStateDescriptor<Key, unknown>[]): DataStream<T> | BroadcastStream<T> {
    const stream = this.partitioned({ kind: 'broadcast' });
    return descriptors.length === 0 ? stream : new BroadcastStream(stream, descriptors);
  }

  /** Sends each record to the subtask that `partition` returns for its key. The result is not keyed. */
  partitionCustom<K>(partition: (key: K, subtasks: number) => number, selector: (value: T) => K): DataStream<T>;
  partitionCustom<const P extends FieldPath<T>>(
    partition: (key: FieldType<T, P>, subtasks: number) => number,
    field: P,
  ): DataStream<T>;
  partitionCustom(partition: (key: never, subtasks: number) => number, key: unknown): DataStream<T> {
    checkFunction(partition, 'The partitioner of partitionCustom');
    const field = typeof key === 'function' ? undefined : this.field(key, 'partitionCustom');
    const select = field ? (value: unknown): unknown => field.get(value) : (key as (value: unknown) => unknown);
    return this.partitioned({
      kind: 'custom',
      partition: (value, subtasks) =>
        synchronous(partition(synchronous(select(value), 'The key selector') as never, subtasks), 'The partitioner'),
    });
  }

  private partitioned(partitioning: Partitioning): DataStream<T> {
    if (this.isKeyed) {
      const { kind, name, uid = kind } = this.edges[0]!.from;
      throw invalidPlan(
        `The stream from ${labelOf(uid, name)} is partitioned by its key, so it cannot take the partitioning ${partitioning.kind}. Leave one of them out.`,
      );
    }
    return this.builder.stream(this.edges.map((edge) => ({ ...edge, key: undefined, partitioning })));
  }
}

/** Whether the records are as a source made them, and no function's result. */
function comesFromSources(edges: readonly GraphEdge[]): boolean {
  return edges.every(({ from }) => from.work.role === 'source' || (from.keepsType && comesFromSources(from.inputs)));
}

function checkStream<T>(stream: DataStream<T>, method: string): DataStream<T> {
  if (!(stream instanceof DataStream)) throw invalidArgument(`The argument of ${method}`, stream, 'a stream');
  return stream;
}
