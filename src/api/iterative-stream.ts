import { invalidArgument } from '../base/arguments.js';
import { iterationTail } from '../operators/iteration.js';
import type { GraphNode } from '../plan/graph.js';
import { invalidPlan, labelOf } from '../plan/validate.js';
import type { JobBuilder } from './builder.js';
import { DataStream } from './data-stream.js';
import { SingleOutputStreamOperator } from './operator-stream.js';

/**
 * The start of a loop, as `iterate` returns it. Records in the loop are checkpointed, and a job with bounded input ends
 * once its loop is empty.
 */
export class IterativeStream<in out T> extends SingleOutputStreamOperator<T> {
  /** @internal */
  constructor(
    builder: JobBuilder,
    private readonly head: GraphNode,
  ) {
    super(builder, head, head);
  }

  /**
   * Sends the records of `feedback` back to the start of the loop, and returns `feedback`. Call it once for each loop:
   * to send back several streams, pass their union.
   */
  closeWith(feedback: DataStream<T>): DataStream<T> {
    if (!(feedback instanceof DataStream)) throw invalidArgument('The argument of closeWith', feedback, 'a stream');
    if (this.head.tail)
      throw invalidPlan(
        `The ${labelOf('iteration', this.head.name)} is closed already. Pass the union of all its feedback to one closeWith.`,
      );
    this.head.tail = this.builder.operator('closeWith', feedback.edges, iterationTail, {
      stores: 'rounds',
      expendable: true,
      startsOver: true,
    });
    return feedback;
  }
}
