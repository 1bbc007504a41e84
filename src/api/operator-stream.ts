import type { WithDecimals } from '../keys/field-path-types.js';
import { checkType, type TypeInfo } from '../keys/type-info.js';
import { checkTag, type OutputTag } from '../operators/functions/side-outputs.js';
import type { GraphNode } from '../plan/graph.js';
import { invalidPlan } from '../plan/validate.js';
import type { JobBuilder } from './builder.js';
import { DataStream } from './data-stream.js';
import { DataStreamSink } from './node-settings.js';

/**
 * The stream that one source or operator emits. Besides the methods of every stream, it has the settings of that
 * operator, such as `name`, `uid` and `setParallelism`.
 */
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

  /** Sets the name under which logs and errors show the operator. */
  name(name: string): this {
    this.settings.name(name);
    return this;
  }

  /**
   * Sets the id under which the operator's state is stored. By default the id is the operator's kind and its number
   * among those of that kind, such as `window-2`, which can shift when you add an operator. So give each operator with
   * state a uid before the job first runs.
   *
   * @example
   * ```ts
   * env.fromElements(['tea', 1]).keyBy(0).sum(1).uid('totals').print();
   * ```
   */
  uid(uid: string): this {
    this.settings.uid(uid);
    return this;
  }

  /**
   * Sets how many tasks (parallel instances) the operator has. The default is the job's parallelism, or else that of
   * the operator's input. Records pass through an exchange wherever the parallelism changes.
   */
  setParallelism(parallelism: number): this {
    this.settings.setParallelism(parallelism);
    return this;
  }

  /**
   * Sets the number of key groups, from 1 to 32,768. Keys are hashed into these groups and each task owns whole groups,
   * so this is the upper limit for the operator's parallelism. It cannot change once the operator has state. The
   * default is that of the environment.
   */
  setMaxParallelism(maxParallelism: number): this {
    this.settings.setMaxParallelism(maxParallelism);
    return this;
  }

  /**
   * Says what happens to a record for which the operator's function throws. `'stop'`, the default, fails the task.
   * `'skip'` leaves the record out, and counts it in `skippedRecords`. What the function did before it threw is not
   * undone.
   *
   * A source takes this choice among its options instead.
   *
   * @example
   * ```ts
   * const hosts = env
   *   .fromElements('https://example.com', 'oops')
   *   .map((url) => new URL(url).host)
   *   .onBadRecord('skip');
   * console.log(await hosts.executeAndCollect());
   * // Prints: [ 'example.com' ]
   * ```
   */
  onBadRecord(choice: 'stop' | 'skip'): this {
    new DataStreamSink(this.node).onBadRecord(choice);
    return this;
  }

  /**
   * Writes each record for which the operator's function throws to this topic, as JSON with the cause in headers, and
   * goes on. What the function did before it threw is not undone.
   *
   * A source takes this choice among its options instead.
   */
  deadLetterTopic(topic: string): this {
    new DataStreamSink(this.node).deadLetterTopic(topic);
    return this;
  }

  /**
   * Puts an in-memory queue before the operator, which the operator before it otherwise calls directly. This is rarely
   * needed.
   */
  startNewChain(): this {
    this.settings.startNewChain();
    return this;
  }

  /** Puts an in-memory queue before and after the operator, in place of direct calls. This is rarely needed. */
  disableChaining(): this {
    this.settings.disableChaining();
    return this;
  }

  /**
   * Moves the operator, and those that follow it, into a named group of tasks, to which you can dedicate workers.
   * Records that come from another group pass through an exchange.
   */
  slotSharingGroup(group: string): this {
    this.settings.slotSharingGroup(group);
    return this;
  }

  /**
   * Declares the type of the operator's results, which plain data does not need. Each record is then checked against
   * the type at run time, a key by field takes its key type from it, and instances of the classes in it can be stored.
   * The built-in aggregations add and compare its `DECIMAL` and `LONG` fields exactly.
   *
   * @example
   * ```ts
   * const visits = env
   *   .fromElements('{"user":"ada","seconds":12}')
   *   .map((line): unknown => JSON.parse(line))
   *   .returns(Types.RECORD({ user: Types.STRING, seconds: Types.INT }));
   * console.log(await visits.map((visit) => visit.seconds).executeAndCollect());
   * // Prints: [ 12 ]
   * ```
   */
  returns<R>(type: TypeInfo<R>): SingleOutputStreamOperator<unknown extends T ? R : WithDecimals<T, R>> {
    this.node.type = checkType(type, 'The argument of returns');
    return this as never;
  }

  /**
   * Returns the stream of the records that this operator sends to `tag`, with `context.output` or as late data. Call it
   * directly on the result of `process` or of a window, before any `map`.
   */
  getSideOutput<X>(tag: OutputTag<X>): DataStream<X> {
    if (!this.node.hasSideOutputs) {
      throw invalidPlan(
        `${this.node.kind} has no side outputs. Call getSideOutput on the result of a process function or a window.`,
      );
    }
    return this.builder.stream([{ from: this.node, output: checkTag(tag, 'getSideOutput').id }]);
  }
}
