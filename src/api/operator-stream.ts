import { checkType, type TypeInfo } from '../keys/type-info.js';
import { checkTag, type OutputTag } from '../operators/functions/side-outputs.js';
import type { GraphNode } from '../plan/graph.js';
import { invalidPlan } from '../plan/validate.js';
import type { JobBuilder } from './builder.js';
import { DataStream } from './data-stream.js';
import { DataStreamSink } from './node-settings.js';

/** The output of one source or operator, with that operator's settings. */
export class SingleOutputStreamOperator<in out T> extends DataStream<T> {
  private readonly settings: DataStreamSink;

  /** @internal */
  constructor(
    builder: JobBuilder,
    private readonly node: GraphNode,
    configured: GraphNode,
  ) {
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

  /** With `'skip'`, a record for which the operator's function throws is counted and left out. */
  onBadRecord(choice: 'stop' | 'skip'): this {
    new DataStreamSink(this.node).onBadRecord(choice);
    return this;
  }

  /** A record for which the operator's function throws goes to this topic, as JSON with the cause in headers. */
  deadLetterTopic(topic: string): this {
    new DataStreamSink(this.node).deadLetterTopic(topic);
    return this;
  }

  /** Puts a queue before the operator. */
  startNewChain(): this {
    this.settings.startNewChain();
    return this;
  }

  /** Puts a queue before the operator and after it. */
  disableChaining(): this {
    this.settings.disableChaining();
    return this;
  }

  /** Operators of different groups are in different stages. Those that follow inherit the group. */
  slotSharingGroup(group: string): this {
    this.settings.slotSharingGroup(group);
    return this;
  }

  /** Declares the records' type. Each is checked against it, keys by field take their types from it, and its serializers apply. */
  returns<R>(type: TypeInfo<R>): SingleOutputStreamOperator<unknown extends T ? R : T> {
    this.node.type = checkType(type, 'The argument of returns');
    return this as never;
  }

  getSideOutput<X>(tag: OutputTag<X>): DataStream<X> {
    if (!this.node.hasSideOutputs) {
      throw invalidPlan(
        `${this.node.kind} has no side outputs. Call getSideOutput on the result of a process function or a window.`,
      );
    }
    return this.builder.stream([{ from: this.node, output: checkTag(tag, 'getSideOutput').id }]);
  }
}
