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
import { watermarkNode } from './watermark-node.js';

export type MapFunction<T, R> = UserFunction<'map', (value: T) => OrTuple<R>>;
export type FilterFunction<T> = UserFunction<'filter', (value: T) => unknown>;
/** It passes its results to `out.collect`, or returns them as an iterable. */
export type FlatMapFunction<T, R> = UserFunction<'flatMap', (value: T, out: Collector<R>) => Results<R>>;
export type SinkFunction<T> = UserFunction<'invoke', SinkInvoke<T>, Pick<SinkMethods<T>, 'flush'>>;

/** The part of DataStream that looks at one record at a time, and its sinks. */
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

  map<R>(map: MapFunction<T, R>): SingleOutputStreamOperator<R> {
    checkUserFunction(map, 'The argument of map', 'map');
    return this.builder.stateless<T, R>('map', this, map, (context, host) =>
      mapOperator(context, host.lambda(map, 'map')),
    );
  }

  filter<S extends T>(keep: (value: T) => value is S): SingleOutputStreamOperator<S>;
  filter(keep: FilterFunction<T>): SingleOutputStreamOperator<T>;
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

  flatMap<R>(flatMap: FlatMapFunction<T, R>): SingleOutputStreamOperator<R> {
    checkUserFunction(flatMap, 'The argument of flatMap', 'flatMap');
    return this.builder.stateless<T, R>('flatMap', this, flatMap, (context, host) =>
      flatMapOperator(context, host.lambda(flatMap, 'flatMap')),
    );
  }

  /** Makes a tuple of these fields, in this order. */
  project<const Ps extends readonly [FieldPath<T>, ...FieldPath<T>[]]>(
    ...paths: Ps
  ): SingleOutputStreamOperator<{ -readonly [I in keyof Ps]: FieldType<T, Ps[I] & (string | number)> }> {
    if (paths.length === 0) throw invalidArgument('The list of fields for project', paths, 'one position or more');
    const fields = (paths as readonly unknown[]).map((path) => this.field(path, 'project'));
    const project = (value: T): unknown[] => fields.map((field) => field.get(value));
    return this.builder.transform<T, unknown[]>('project', this.edges, (context) =>
      mapOperator(context, project),
    ) as never;
  }

  assignTimestampsAndWatermarks(strategy: WatermarkStrategy<T>): SingleOutputStreamOperator<T> {
    return this.builder.output(this.builder.add(watermarkNode(strategy, this.edges, false)));
  }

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

  /** A sink of your own, which may be async. It gets each record at least once. */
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

  /** Writes each record to standard output at once, so after a restart some may appear again. */
  print(prefix?: string): DataStreamSink {
    return this.endIn(printSink(prefix), this.edges);
  }

  /** Runs the job to the end of its input and returns this stream's records. The job keeps no state afterwards. */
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

  /** @internal */
  endIn(sink: Sink<T> | KeyedSink<T>, edges: readonly GraphEdge[], traits?: Traits): DataStreamSink {
    if (typeof sink?.prepare !== 'function')
      throw invalidArgument(
        'The argument of sinkTo',
        sink,
        'a sink, such as kafkaSink(…). One of your own goes to addSink',
      );
    const work = { role: 'sink', sink: sink as Sink<unknown> } as const;
    // One task gathers the records of all, wherever they were meant to stay.
    const inputs = edges.map((edge) =>
      traits?.serial && edge.partitioning?.kind === 'forward' ? { ...edge, partitioning: undefined } : edge,
    );
    return new DataStreamSink(this.builder.add({ kind: 'sink', name: sink.name, work, inputs, ...traits }));
  }
}
