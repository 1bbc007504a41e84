import { checkFunction, invalidArgument } from '../base/arguments.js';
import type { Duration } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import type { FieldPath, FieldType, KeyOfFields, KeyPath } from '../keys/field-path-types.js';
import type { AnyKeyType, Key, KeyType } from '../keys/key-type.js';
import type { BroadcastStateDescriptor } from '../operators/broadcast-process.js';
import type { Collector } from '../operators/functions/collector.js';
import type { ProcessContext } from '../operators/functions/process-context.js';
import { checkUserFunction, isRich, type UserFunction } from '../operators/functions/user-functions.js';
import { iterationHead } from '../operators/iteration.js';
import { type ProcessElement, ProcessOperator } from '../operators/process.js';
import { reinterpretOperator } from '../operators/reinterpret.js';
import { splitOperator } from '../operators/split.js';
import { samePath } from '../plan/declarations.js';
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
import type { EndingInType, FindAsync, FindField, NotAsync, OnlyIfFound, UnlessFound } from './refusals.js';
import type { SplitStream } from './split-stream.js';
import { countWindows, timeWindows } from './window-shorthands.js';

/**
 * The argument of `process` on a stream that is not keyed: a function `(value, context, out)`, or an object with such a
 * `processElement` method.
 */
export type ProcessFunction<T, R> = UserFunction<'processElement', ProcessElement<T, ProcessContext, R>>;

/**
 * A stream of records of type T. Unlike an array's methods, its methods process nothing: they add steps to the job,
 * which runs when you call `env.execute`. A stream may feed several operators and sinks, and each gets all its records.
 */
export class DataStream<in out T> extends RecordStream<T> {
  /**
   * Like `flatMap`, but the function also gets a context with the record's timestamp, the current time and side
   * outputs. For state and timers, call `keyBy` first.
   *
   * @example
   * ```ts
   * const invalid = new OutputTag<string>('invalid');
   * const numbers = env.fromElements('1', 'x').process<number>((line, context, out) => {
   *   if (Number.isNaN(Number(line))) context.output(invalid, line);
   *   else out.collect(Number(line));
   * });
   * console.log(await numbers.getSideOutput(invalid).executeAndCollect());
   * // Prints: [ 'x' ]
   * ```
   */
  process<R, Async = never>(
    fn:
      | ProcessFunction<T, R>
      | FindAsync<Async, 'processElement', [value: T, context: ProcessContext, out: Collector<R>]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<R>;
  /** Refuses a function that returns a promise. To await something, use `AsyncDataStream`. */
  process<Async = never>(
    fn: NotAsync<Async, 'processElement', [value: T, context: ProcessContext, out: Collector<unknown>]>,
    ...none: OnlyIfFound<Async>
  ): never;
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

  /**
   * Groups the stream by the key that `selector` returns, much as SQL's `GROUP BY` does. All records with the same key
   * go to the same task, and the next operator keeps separate state for each key. The records get there through an
   * exchange, which is a private topic of the job.
   *
   * A key is a string, a number, a bigint, a boolean or an array of those, and never an object, `null` or `undefined`.
   * You need `type` only to hash keys as a Java program does.
   *
   * @example
   * ```ts
   * env
   *   .fromElements('ant', 'ape')
   *   .keyBy((word) => word.charAt(0))
   *   .reduce((a, b) => `${a} ${b}`)
   *   .print();
   * await env.execute();
   * // Prints:
   * // ant
   * // ant ape
   * ```
   */
  keyBy<K extends Key, Field = never>(
    selector: ((value: T) => K) | FindField<Field>,
    ...type: UnlessFound<Field, [type?: KeyType<K>]>
  ): KeyedStream<T, K>;
  /**
   * Groups the stream by one or more fields, much as SQL's `GROUP BY` does. All records with the same key go to the
   * same task, and the next operator keeps separate state for each key.
   *
   * A field is a name, a path such as `'address.zip'`, or a position in a tuple. With one field that holds a simple
   * value, the key is that value. Otherwise the key is an array of all the simple values in the fields.
   *
   * @example
   * ```ts
   * env.fromElements({ shop: 'north', euros: 1 }, { shop: 'north', euros: 2 }).keyBy('shop').sum('euros').print();
   * await env.execute();
   * // Prints:
   * // {"shop":"north","euros":1}
   * // {"shop":"north","euros":3}
   * ```
   */
  keyBy<const Ps extends readonly [KeyPath<T>, ...KeyPath<T>[]]>(...fields: Ps): KeyedStream<T, KeyOfFields<T, Ps>>;
  /**
   * Groups the stream by one or more fields, with a key type as the last argument, as in `keyBy('floor', Types.INT)`.
   * The type makes keys hash as they do in a Java program. For several fields it is a `Types.TUPLE`.
   */
  keyBy<const Ps extends readonly [KeyPath<T>, ...KeyPath<T>[]], Field = never>(
    ...fieldsAndType: EndingInType<Field, [...Ps, AnyKeyType]>
  ): KeyedStream<T, KeyOfFields<T, Ps>>;
  keyBy(...args: unknown[]): unknown {
    return this.builder.keyed(hashed(this.edges, keyOf('keyBy', args, this.edges)));
  }

  /**
   * Like `keyBy`, for a stream that is already partitioned by the key that `selector` returns, such as one from a keyed
   * topic. No records are moved, which saves an exchange.
   *
   * The key must be the one that the topic's writer used. Every record is checked, and one that is in the wrong
   * partition fails with `WRONG_PARTITION`.
   */
  reinterpretAsKeyedStream<K extends Key, Field = never>(
    selector: ((value: T) => K) | FindField<Field>,
    ...type: UnlessFound<Field, [type?: KeyType<K>]>
  ): KeyedStream<T, K>;
  /**
   * Like `keyBy`, for a stream that is already partitioned by this field, such as one from a keyed topic. No records
   * are moved, which saves an exchange.
   *
   * The key must be the one that the topic's writer used. Every record is checked, and one that is in the wrong
   * partition fails with `WRONG_PARTITION`.
   */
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

  /**
   * Merges this stream with others. Records of different streams come in no fixed order, and event time follows the
   * slowest stream. A stream that is given twice delivers each record twice.
   *
   * @example
   * ```ts
   * const all = env.fromElements(1, 2).union(env.fromElements(3));
   * console.log((await all.executeAndCollect()).sort());
   * // Prints: [ 1, 2, 3 ]
   * ```
   */
  union<U = T>(...others: DataStream<U>[]): DataStream<T | U> {
    return this.builder.stream([...this.edges, ...others.flatMap((stream) => checkStream(stream, 'union').edges)]);
  }

  /**
   * Gives each record a name, or several, by which `select` can then pick records.
   *
   * @example
   * ```ts
   * const numbers = env.fromElements(1, 2, 3).split((n) => (n % 2 === 0 ? 'even' : 'odd'));
   * console.log(await numbers.select('odd').executeAndCollect());
   * // Prints: [ 1, 3 ]
   * ```
   */
  split(namesOf: UserFunction<'select', (value: T) => string | Iterable<string>>): SplitStream<T> {
    checkUserFunction(namesOf, 'The argument of split', 'select');
    const split = this.builder.stateless<T, T>(
      'split',
      this,
      namesOf,
      (context, host) => splitOperator(context, host.lambda(namesOf, 'select')),
      // A partitioning that is set before the split is meant for the operators after it. The split then takes the
      // job's parallelism, as those operators do, and not that of its input.
      { followsInput: this.edges.every(({ partitioning }) => !partitioning), keepsType: true },
    );
    return this.builder.split(split.edges[0]!.from);
  }

  /**
   * Connects this stream with a broadcast stream, so that `process` can check each record against a small table of
   * which every task has a copy. A record may arrive before the table entry that it needs.
   */
  connect<B>(other: BroadcastStream<B>): BroadcastConnectedStream<T, B, ProcessContext, unknown>;
  /**
   * Feeds this stream and another, which may have a different type, into one operator that has a function for each. The
   * records of the two streams arrive in no fixed order.
   *
   * @example
   * ```ts
   * const labels = env
   *   .fromElements(1)
   *   .connect(env.fromElements('a'))
   *   .map(
   *     (n) => `number ${n}`,
   *     (word) => `word ${word}`,
   *   );
   * console.log((await labels.executeAndCollect()).sort());
   * // Prints: [ 'number 1', 'word a' ]
   * ```
   */
  connect<B>(other: DataStream<B>): ConnectedStreams<T, B, ProcessContext, unknown>;
  connect<B>(other: DataStream<B> | BroadcastStream<B>): unknown {
    if (other instanceof BroadcastStream) return new BroadcastConnectedStream(this, other);
    return new ConnectedStreams(this, checkStream(other, 'connect'));
  }

  /**
   * Starts a window join, which pairs the records of two streams that have the same key and are in the same window. Go
   * on with `where`, `equalTo`, `window` and `apply`.
   *
   * Two records that are close in time are not paired if a window boundary lies between them. `intervalJoin` has no
   * such boundaries.
   *
   * @example
   * ```ts
   * const orders = env.fromSource(scriptSource([{ value: { id: 7, item: 'tea' }, timestamp: 1000 }]));
   * const payments = env.fromSource(scriptSource([{ value: { order: 7, euros: 4 }, timestamp: 3000 }]));
   * orders
   *   .join(payments)
   *   .where('id')
   *   .equalTo('order')
   *   .window(TumblingEventTimeWindows.of('1m'))
   *   .apply((order, payment) => `${order.item} for ${payment.euros}`)
   *   .print();
   * await env.execute();
   * // Prints: tea for 4
   * ```
   */
  join<R>(other: DataStream<R>): Where<T, R, JoinedStreams<T, R>> {
    return whereStep(this, checkStream(other, 'join'), JoinedStreams<T, R>);
  }

  /**
   * Like `join`, but the function is called once for each key and window, with all the records of both streams. One
   * side may be empty, so you can write an outer join.
   *
   * @example
   * ```ts
   * const orders = env.fromSource(scriptSource([{ value: { id: 7 }, timestamp: 1000 }]));
   * const payments = env.fromSource(scriptSource([{ value: { order: 8 }, timestamp: 3000 }]));
   * orders
   *   .coGroup(payments)
   *   .where('id')
   *   .equalTo('order')
   *   .window(TumblingEventTimeWindows.of('1m'))
   *   .apply((placed, paid) => (paid.length > 0 ? [] : placed.map((order) => `${order.id} is unpaid`)))
   *   .print();
   * await env.execute();
   * // Prints: 7 is unpaid
   * ```
   */
  coGroup<R>(other: DataStream<R>): Where<T, R, CoGroupedStreams<T, R>> {
    return whereStep(this, checkStream(other, 'coGroup'), CoGroupedStreams<T, R>);
  }

  /**
   * Cuts the whole stream into windows, with no key. All records go to one task, so for a large stream compute a result
   * for each key first, and pass only those results to `windowAll`.
   */
  windowAll(assigner: WindowAssigner<T>): AllWindowedStream<T> {
    return new AllWindowedStream(this, assigner);
  }

  /**
   * Short for `windowAll` with tumbling windows of `size`, or with sliding windows if you give `slide`. They use event
   * time unless the environment's time characteristic is `'ProcessingTime'`.
   */
  timeWindowAll(size: Duration, slide?: Duration): AllWindowedStream<T> {
    return this.windowAll(timeWindows(this.builder.time, size, slide));
  }

  /**
   * Cuts the whole stream into windows of `size` records, in one task. With `slide`, a window fires at every `slide`-th
   * record, with the last `size` records. Records that are left over at the end of the input give no result.
   *
   * @example
   * ```ts
   * console.log(await env.fromElements(1, 2, 3, 4, 5).countWindowAll(2).sum(0).executeAndCollect());
   * // Prints: [ 3, 7 ]
   * ```
   */
  countWindowAll(size: number, slide?: number): AllWindowedStream<T> {
    return countWindows((assigner) => this.windowAll(assigner), size, slide);
  }

  /**
   * Starts a loop. The result has this stream's records, and also those that you send back with its `closeWith`. Each
   * pass through the loop waits for a checkpoint, so a record that needs many passes is slow.
   *
   * @example
   * ```ts
   * const loop = env.fromElements(40).iterate();
   * const halved = loop.map((n) => n / 2);
   * loop.closeWith(halved.filter((n) => n >= 10));
   * halved.filter((n) => n < 10).print();
   * await env.execute();
   * // Prints: 5
   * ```
   */
  iterate(): IterativeStream<T> {
    return this.builder.iteration(
      this.builder.operator('iterate', this.edges, iterationHead, {
        followsInput: true,
        defers: true,
        stores: 'rounds',
        expendable: true,
        startsOver: true,
        pathInInput: samePath,
      }),
    );
  }

  /**
   * Keeps each record in its task, with no exchange. The next operator must have the same parallelism, in which case
   * this is also the default.
   */
  forward(): DataStream<T> {
    return this.partitioned({ kind: 'forward' });
  }

  /** Sends each record to a random task of the next operator. */
  shuffle(): DataStream<T> {
    return this.partitioned({ kind: 'shuffle' });
  }

  /**
   * Sends records to all tasks of the next operator in turn, which evens out their load. This is the default between
   * operators of different parallelism.
   */
  rebalance(): DataStream<T> {
    return this.partitioned({ kind: 'rebalance' });
  }

  /**
   * Like `rebalance`, but each task sends to only a few tasks of the next operator. From 2 tasks to 4, the first sends
   * to tasks 0 and 1, and the second to tasks 2 and 3.
   */
  rescale(): DataStream<T> {
    return this.partitioned({ kind: 'rescale' });
  }

  /** Sends all records to the first task of the next operator. */
  global(): DataStream<T> {
    return this.partitioned({ kind: 'global' });
  }

  /** Sends each record to every task of the next operator. */
  broadcast(): DataStream<T>;
  /**
   * Sends each record to every task, where it can update the broadcast states that `descriptors` name. Pass the result
   * to another stream's `connect`. Every checkpoint writes all broadcast state, so keep it small.
   *
   * @example
   * ```ts
   * const limits = new BroadcastStateDescriptor<string, number>('limits');
   * const changes = env.fromElements({ item: 'tea', limit: 5 }).broadcast(limits);
   * env
   *   .fromElements({ item: 'tea', count: 9 })
   *   .connect(changes)
   *   .process<string>({
   *     processBroadcastElement(change, context) {
   *       context.getBroadcastState(limits).put(change.item, change.limit);
   *     },
   *     processElement(order, context, out) {
   *       // The order may arrive before its limit does.
   *       const limit = context.getBroadcastState(limits).get(order.item) ?? Infinity;
   *       if (order.count > limit) out.collect(`too much ${order.item}`);
   *     },
   *   });
   * ```
   */
  broadcast(
    ...descriptors: [BroadcastStateDescriptor<Key, unknown>, ...BroadcastStateDescriptor<Key, unknown>[]]
  ): BroadcastStream<T>;
  broadcast(...descriptors: BroadcastStateDescriptor<Key, unknown>[]): DataStream<T> | BroadcastStream<T> {
    const stream = this.partitioned({ kind: 'broadcast' });
    return descriptors.length === 0 ? stream : new BroadcastStream(stream, descriptors);
  }

  /**
   * Sends each record to a task of your choice. `partition` gets the key that `selector` returns and the number of
   * tasks, and returns a task's number, counted from 0. The result is not a keyed stream.
   */
  partitionCustom<K, Field = never>(
    partition: (key: K, subtasks: number) => number,
    selector: ((value: T) => K) | FindField<Field>,
    ...none: UnlessFound<Field>
  ): DataStream<T>;
  /**
   * Sends each record to a task of your choice. `partition` gets the value of `field` and the number of tasks, and
   * returns a task's number, counted from 0. The result is not a keyed stream.
   */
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

/** Whether the records are the objects that a source made, and not the results of a user's function. */
function comesFromSources(edges: readonly GraphEdge[]): boolean {
  return edges.every(({ from }) => from.work.role === 'source' || (from.keepsType && comesFromSources(from.inputs)));
}

function checkStream<T>(stream: DataStream<T>, method: string): DataStream<T> {
  if (!(stream instanceof DataStream)) throw invalidArgument(`The argument of ${method}`, stream, 'a stream');
  return stream;
}
