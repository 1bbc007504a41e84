import { checkFunction, invalidArgument } from '../base/arguments.js';
import { checkKeyType, type Key, type KeySpec, type KeyType } from '../keys/key-type.js';
import { collectSink } from '../operators/collect.js';
import type { Collector } from '../operators/collector.js';
import { filterOperator } from '../operators/filter.js';
import { flatMapOperator } from '../operators/flat-map.js';
import { mapOperator } from '../operators/map.js';
import { printSink } from '../operators/print.js';
import { reinterpretOperator } from '../operators/reinterpret.js';
import type { GraphEdge, Traits } from '../plan/graph.js';
import type { OperatorFactory } from '../runtime/operator.js';
import type { KeyedSink, Sink } from '../runtime/sink.js';
import type { WatermarkStrategy } from '../time/watermark-strategy.js';
import type { ExecuteOptions, JobBuilder } from './builder.js';
import type { KeyedStream } from './keyed-stream.js';
import { DataStreamSink } from './node-settings.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import { watermarkNode } from './watermark-node.js';

/** A stream of records of type T. Its methods add to the job's plan; nothing runs before `execute`. */
export class DataStream<T> {
  /** @internal */
  constructor(
    /** @internal */ readonly builder: JobBuilder,
    /** @internal */ readonly edges: readonly GraphEdge[],
  ) {}

  map<R>(map: (value: T) => R): SingleOutputStreamOperator<R> {
    checkFunction(map, 'The argument of map');
    return this.transform('map', (context) => mapOperator(context, map));
  }

  filter<S extends T>(keep: (value: T) => value is S): SingleOutputStreamOperator<S>;
  filter(keep: (value: T) => unknown): SingleOutputStreamOperator<T>;
  filter(keep: (value: T) => unknown): SingleOutputStreamOperator<T> {
    checkFunction(keep, 'The argument of filter');
    return this.transform('filter', (context) => filterOperator(context, keep));
  }

  /** The function passes its results to `out.collect`, or returns them as an iterable. */
  flatMap<R>(flatMap: (value: T, out: Collector<R>) => Iterable<R> | void): SingleOutputStreamOperator<R> {
    checkFunction(flatMap, 'The argument of flatMap');
    return this.transform('flatMap', (context) => flatMapOperator(context, flatMap));
  }

  assignTimestampsAndWatermarks(strategy: WatermarkStrategy<T>): SingleOutputStreamOperator<T> {
    return this.builder.output(this.builder.add(watermarkNode(strategy, this.edges, false)));
  }

  /** Brings the records of each key to one task, through an exchange. */
  keyBy<K extends Key>(selector: (value: T) => K, type?: KeyType<K>): KeyedStream<T, K> {
    const key = keySpec('keyBy', selector, type);
    return this.builder.keyed(this.edges.map(({ from }) => ({ from, key, partitioning: { kind: 'hash' } })));
  }

  /** Treats a stream that is already partitioned by this key as keyed, with no exchange. Every record is checked. */
  reinterpretAsKeyedStream<K extends Key>(selector: (value: T) => K, type?: KeyType<K>): KeyedStream<T, K> {
    const key = keySpec('reinterpretAsKeyedStream', selector, type);
    const inputs = this.edges.map((edge) => (edge.partitioning?.kind === 'hash' ? edge : { ...edge, key }));
    const work = { role: 'operator', create: reinterpretOperator } as const;
    const from = this.builder.add({ kind: 'reinterpret', work, inputs, followsInput: true });
    return this.builder.keyed([{ from, key, partitioning: { kind: 'forward' } }]);
  }

  sinkTo(sink: Sink<T>): DataStreamSink {
    if ((sink as Sink<T> | KeyedSink<T> | undefined)?.keyed) {
      throw invalidArgument(
        `The stream for ${sink.name}`,
        'not keyed',
        'a keyed stream: call keyBy right before sinkTo',
      );
    }
    return this.addSink(sink, this.edges);
  }

  /** Writes each record to standard output at once, so after a restart some may appear again. */
  print(prefix?: string): DataStreamSink {
    return this.addSink(printSink(prefix), this.edges);
  }

  /** Runs the job to the end of its input and returns this stream's records. The job keeps no state afterwards. */
  async executeAndCollect(options: ExecuteOptions = {}): Promise<T[]> {
    const records: T[] = [];
    this.addSink(collectSink(records), this.edges).setParallelism(1);
    await this.builder.execute('collect', options, true);
    return records;
  }

  /** @internal */
  transform<R>(kind: string, create: OperatorFactory<T, R>, traits?: Traits): SingleOutputStreamOperator<R> {
    const work = { role: 'operator', create: create as OperatorFactory } as const;
    return this.builder.output(this.builder.add({ kind, work, inputs: this.edges, ...traits }));
  }

  /** @internal */
  protected addSink(sink: Sink<T> | KeyedSink<T>, inputs: readonly GraphEdge[], traits?: Traits): DataStreamSink {
    if (typeof sink?.prepare !== 'function')
      throw invalidArgument('The argument of sinkTo', sink, 'a sink, such as kafkaSink(…)');
    const work = { role: 'sink', sink: sink as Sink<unknown> } as const;
    return new DataStreamSink(this.builder.add({ kind: 'sink', name: sink.name, work, inputs, ...traits }));
  }
}

function keySpec<T>(method: string, selector: (value: T) => Key, type: KeyType<never> | undefined): KeySpec {
  return {
    select: checkFunction(selector, `The key selector of ${method}`) as KeySpec['select'],
    type: checkKeyType(type, `The key type of ${method}`),
  };
}
