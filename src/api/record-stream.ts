import { invalidArgument } from '../base/arguments.js';
import type { OrTuple, Results } from '../base/inference.js';
import type { KeyedSink, Sink } from '../contracts/sink.js';
import type { FieldPath, FieldType } from '../keys/field-path-types.js';
import { Field } from '../keys/field-path.js';
import { redistributeCalls } from '../operators/async/async-wait.js';
import { filterOperator } from '../operators/filter.js';
import { flatMapOperator } from '../operators/flat-map.js';
import type { Collector } from '../operators/functions/collector.js';
import { hosted } from '../operators/functions/function-host.js';
import { redistributeHosted } from '../operators/functions/hosted-snapshot.js';
import { checkUserFunction, type UserFunction } from '../operators/functions/user-functions.js';
import { mapOperator } from '../operators/map.js';
import { collectSink } from '../operators/sinks/collect.js';
import { functionSinkOperator, type SinkInvoke, type SinkMethods } from '../operators/sinks/function-sink.js';
import { printSink } from '../operators/sinks/print.js';
import type { GraphEdge, Traits } from '../plan/graph.js';
import type { WatermarkStrategy } from '../time/watermark-strategy.js';
import type { JobBuilder } from './builder.js';
import { checkExecuteOptions, type ExecuteOptions } from './execute-options.js';
import { declaredType } from './keys.js';
import { DataStreamSink } from './node-settings.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { FindAsync, NotAsync, OnlyIfFound, OnlySink, UnlessFound } from './refusals.js';
import { watermarkNode } from './watermark-node.js';

/** The argument of `map`: a function from one record to one result, or an object with such a `map` method. */
export type MapFunction<T, R> = UserFunction<'map', (value: T) => OrTuple<R>>;
/**
 * The argument of `filter`: a function that says whether to keep a record, or an object with such a `filter` method.
 */
export type FilterFunction<T> = UserFunction<'filter', (value: T) => unknown>;
/**
 * The argument of `flatMap`: a function `(value, out)`, or an object with such a `flatMap` method. It returns its
 * results as an array or another iterable, or passes each to `out.collect`.
 */
export type FlatMapFunction<T, R> = UserFunction<'flatMap', (value: T, out: Collector<R>) => Results<R>>;
/**
 * The argument of `addSink`: a function `(value, context)` that may be async, or an object with such an `invoke`
 * method. An object that buffers its writes also needs a `flush` method.
 */
export type SinkFunction<T> = UserFunction<'invoke', SinkInvoke<T>, Pick<SinkMethods<T>, 'flush'>>;

/** The methods of DataStream that handle one record at a time, and those that end a stream in a sink. */
export abstract class RecordStream<in out T> {
  /** @internal */
  constructor(
    /** @internal */ readonly builder: JobBuilder,
    /** @internal */ readonly edges: readonly GraphEdge[],
  ) {}

  /** @internal */
  get isKeyed(): boolean {
    return false;
  }

  /**
   * Turns each record into one result. The function must be synchronous: to call a service, use `AsyncDataStream`. It
   * may change the record that it is given, but not a result that it has already returned.
   *
   * @example
   * ```ts
   * console.log(
   *   await env
   *     .fromElements(1, 2, 3)
   *     .map((n) => n * 2)
   *     .executeAndCollect(),
   * );
   * // Prints: [ 2, 4, 6 ]
   * ```
   */
  map<R, Async = never>(
    map: MapFunction<T, R> | FindAsync<Async, 'map', [value: T]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<R>;
  /** Refuses a function that returns a promise. To await something, use `AsyncDataStream`. */
  map<Async = never>(map: NotAsync<Async, 'map', [value: T]>, ...none: OnlyIfFound<Async>): never;
  map<R>(map: MapFunction<T, R>): SingleOutputStreamOperator<R> {
    checkUserFunction(map, 'The argument of map', 'map');
    return this.builder.stateless<T, R>('map', this, map, (context, host) =>
      mapOperator(context, host.lambda(map, 'map')),
    );
  }

  /**
   * Keeps the records that pass a type guard, and narrows the stream's type to match.
   *
   * @example
   * ```ts
   * const words = env.fromElements<string | null>('a', null).filter((word) => word !== null);
   * console.log(await words.map((word) => word.toUpperCase()).executeAndCollect());
   * // Prints: [ 'A' ]
   * ```
   */
  filter<S extends T, Async = never>(
    keep: ((value: T) => value is S) | FindAsync<Async, 'filter', [value: T]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<S>;
  /**
   * Keeps the records for which `keep` returns a truthy value. The function must be synchronous.
   *
   * @example
   * ```ts
   * console.log(
   *   await env
   *     .fromElements(1, 2, 3)
   *     .filter((n) => n > 1)
   *     .executeAndCollect(),
   * );
   * // Prints: [ 2, 3 ]
   * ```
   */
  filter<Async = never>(keep: NotAsync<Async, 'filter', [value: T], FilterFunction<T>>): SingleOutputStreamOperator<T>;
  filter(keep: FilterFunction<T>): SingleOutputStreamOperator<T> {
    checkUserFunction(keep, 'The argument of filter', 'filter');
    return this.builder.stateless<T, T>(
      'filter',
      this,
      keep,
      (context, host) => filterOperator(context, host.lambda(keep, 'filter')),
      { keepsType: true },
    );
  }

  /**
   * Turns each record into any number of results. The function returns them as an array or another iterable, or passes
   * each to `out.collect`. The compiler cannot infer their type from `out`, so in that case name it, as in
   * `flatMap<string>(…)`.
   *
   * @example
   * ```ts
   * const words = env.fromElements('to be', 'or').flatMap((line) => line.split(' '));
   * console.log(await words.executeAndCollect());
   * // Prints: [ 'to', 'be', 'or' ]
   * ```
   */
  flatMap<R, Async = never>(
    flatMap: FlatMapFunction<T, R> | FindAsync<Async, 'flatMap', [value: T, out: Collector<R>]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<R>;
  /** Refuses a function that returns a promise. To await something, use `AsyncDataStream`. */
  flatMap<Async = never>(
    flatMap: NotAsync<Async, 'flatMap', [value: T, out: Collector<unknown>]>,
    ...none: OnlyIfFound<Async>
  ): never;
  flatMap<R>(flatMap: FlatMapFunction<T, R>): SingleOutputStreamOperator<R> {
    checkUserFunction(flatMap, 'The argument of flatMap', 'flatMap');
    return this.builder.stateless<T, R>('flatMap', this, flatMap, (context, host) =>
      flatMapOperator(context, host.lambda(flatMap, 'flatMap')),
    );
  }

  /**
   * Turns each record into a tuple (an array) of the named fields, in the order given.
   *
   * @example
   * ```ts
   * env
   *   .fromElements({ id: 7, user: { name: 'ada' } })
   *   .project('user.name', 'id')
   *   .print();
   * await env.execute();
   * // Prints: ["ada",7]
   * ```
   */
  project<const Ps extends readonly [FieldPath<T>, ...FieldPath<T>[]]>(
    ...paths: Ps
  ): SingleOutputStreamOperator<{ -readonly [I in keyof Ps]: FieldType<T, Ps[I] & (string | number)> }> {
    if (paths.length === 0) throw invalidArgument('The list of fields for project', paths, 'one position or more');
    const fields = (paths as readonly unknown[]).map((path) => this.field(path, 'project'));
    const project = (value: T): unknown[] => fields.map((field) => field.get(value));
    return this.builder.transform<T, unknown[]>('project', this.edges, (context) => mapOperator(context, project), {
      pathInInput([step, ...rest]) {
        const field = fields[step?.position ?? -1];
        return field && [...field.steps, ...rest];
      },
    }) as never;
  }

  /**
   * Gives the stream event time at this point, for example after a `map` that parses the time. The strategy's
   * watermarks replace any that the stream had.
   *
   * Where you can, pass the strategy to `env.fromSource` instead. There it also waits for partitions that have no
   * records just now, so fewer records are late.
   *
   * @example
   * ```ts
   * const clicks = env
   *   .fromElements('{"at":1000}')
   *   .map((line) => JSON.parse(line) as { at: number })
   *   .assignTimestampsAndWatermarks(
   *     WatermarkStrategy.forBoundedOutOfOrderness<{ at: number }>('5s').withTimestampAssigner(
   *       (click) => click.at,
   *     ),
   *   );
   * ```
   */
  assignTimestampsAndWatermarks(strategy: WatermarkStrategy<T>): SingleOutputStreamOperator<T> {
    return this.builder.output(this.builder.add(watermarkNode(strategy, this.edges, false)));
  }

  /**
   * Writes the stream to a connector, such as `kafkaSink` or `fileSink`. For a function of your own, use `addSink`.
   *
   * @example
   * ```ts
   * env.fromElements({ user: 'ada' }).sinkTo(kafkaSink({ topic: 'users', format: json<{ user: string }>() }));
   * ```
   */
  sinkTo<Other = never>(sink: OnlySink<Other, Sink<T>>): DataStreamSink;
  sinkTo(sink: Sink<T>): DataStreamSink {
    if ((sink as Sink<T> | KeyedSink<T> | undefined)?.keyed) {
      throw invalidArgument(
        `The stream for ${sink.name}`,
        'not keyed',
        'a keyed stream: call keyBy right before sinkTo',
      );
    }
    return this.endIn(sink, this.edges, { stores: sink?.stores, redistribute: sink?.redistribute });
  }

  /**
   * Calls a function of your own for each record. If it returns a promise, the next record waits for it.
   *
   * After a crash, the records since the last checkpoint are delivered again. So make the write safe to repeat, for
   * example with an upsert.
   *
   * @example
   * ```ts
   * const table = new Map<number, string>();
   * env.fromElements({ id: 1, name: 'ada' }).addSink(async (user) => table.set(user.id, user.name));
   * await env.execute();
   * console.log(table);
   * // Prints: Map(1) { 1 => 'ada' }
   * ```
   */
  addSink(sink: SinkFunction<T>): DataStreamSink {
    if ('prepare' in Object(sink) && !('invoke' in sink))
      throw invalidArgument('The argument of addSink', sink, 'a function. One such as kafkaSink(…) goes to sinkTo');
    checkUserFunction(sink, 'The argument of addSink', 'invoke');
    const create = hosted<T, never>((context, host) =>
      functionSinkOperator(context, host.object<SinkMethods<T>>(sink, 'invoke')),
    );
    const traits = { stores: 'unfinished calls', sink: true, redistribute: redistributeHosted(redistributeCalls) };
    return new DataStreamSink(this.builder.operator('sink-function', this.edges, create, traits));
  }

  /**
   * Writes a line to standard output for each record: a string as it is, and other values as JSON where JSON can show
   * them. The line starts with `prefix`, if given, and with the task's number if there are several tasks.
   *
   * On a terminal, control characters other than line feeds and tabs are shown as escapes, such as `\x1b`.
   *
   * Printing does not wait for a checkpoint, so after a restart some records may appear again.
   *
   * @example
   * ```ts
   * env.fromElements({ n: 1 }).print('seen');
   * await env.execute();
   * // Prints: seen> {"n":1}
   * ```
   */
  print(prefix?: string): DataStreamSink {
    return this.endIn(printSink(prefix), this.edges);
  }

  /**
   * Runs the job until its input ends, and resolves to this stream's records. Call it in place of `env.execute`, in
   * tests and scripts. The job keeps no state afterwards.
   *
   * All the records are held in memory. With input that never ends, it resolves only when `options.signal` stops the
   * job.
   *
   * @example
   * ```ts
   * console.log(await env.fromElements('a', 'b').executeAndCollect());
   * // Prints: [ 'a', 'b' ]
   * ```
   */
  async executeAndCollect(options: ExecuteOptions = {}): Promise<T[]> {
    checkExecuteOptions(options, 'executeAndCollect');
    const records: T[] = [];
    this.endIn(collectSink(records), this.edges, { serial: true });
    await this.builder.execute('collect', options, true);
    return records;
  }

  /** @internal */
  field(path: unknown, method: string): Field {
    return new Field(path as string, method, declaredType(this.edges));
  }

  /** @internal Adds a sink that takes its records from `edges`. */
  endIn(sink: Sink<T> | KeyedSink<T>, edges: readonly GraphEdge[], traits?: Traits): DataStreamSink {
    if (typeof sink?.prepare !== 'function')
      throw invalidArgument(
        'The argument of sinkTo',
        sink,
        'a sink, such as kafkaSink(…). One of your own goes to addSink',
      );
    const work = { role: 'sink', sink: sink as Sink<unknown> } as const;
    // A serial sink has one task, which gets the records of all tasks, so it cannot keep a forward partitioning.
    const inputs = edges.map((edge) =>
      traits?.serial && edge.partitioning?.kind === 'forward' ? { ...edge, partitioning: undefined } : edge,
    );
    return new DataStreamSink(this.builder.add({ kind: 'sink', name: sink.name, work, inputs, ...traits }));
  }
}
