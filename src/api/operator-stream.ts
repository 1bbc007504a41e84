import type { GraphNode } from '../plan/graph.js';
import type { JobBuilder } from './builder.js';
import { DataStream } from './data-stream.js';
import { DataStreamSink } from './node-settings.js';

/** The output of one source or operator, with that operator's settings. */
export class SingleOutputStreamOperator<T> extends DataStream<T> {
  private readonly settings: DataStreamSink;

  /** @internal */
  constructor(builder: JobBuilder, node: GraphNode, configured: GraphNode) {
    super(builder, [{ from: node }]);
    this.settings = new DataStreamSink(configured);
  }

  /** Shown in logs and errors. */
  name(name: string): this {
    this.settings.name(name);
    return this;
  }

  /** Names the operator's state, which otherwise goes by its kind and its number among the operators of that kind. */
  uid(uid: string): this {
    this.settings.uid(uid);
    return this;
  }

  setParallelism(parallelism: number): this {
    this.settings.setParallelism(parallelism);
    return this;
  }

  /** The number of key groups. */
  setMaxParallelism(maxParallelism: number): this {
    this.settings.setMaxParallelism(maxParallelism);
    return this;
  }
}
