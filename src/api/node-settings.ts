import { checkInteger, checkName, invalidArgument } from '../base/arguments.js';
import { type BadRecordOptions, checkBadRecordOptions } from '../contracts/bad-records.js';
import { MAX_KEY_GROUPS } from '../keys/key-groups.js';
import type { GraphNode } from '../plan/graph.js';
import { invalidPlan } from '../plan/validate.js';

export function checkParallelism(value: number, what: 'parallelism' | 'maxParallelism'): number {
  return checkInteger(value, `The ${what}`, 1, MAX_KEY_GROUPS);
}

/** A sink that has been added to the job. Its methods change the sink's settings, and can be chained. */
export class DataStreamSink {
  /** @internal */
  constructor(private readonly node: GraphNode) {}

  /** Sets the name under which logs and errors show the sink. */
  name(name: string): this {
    this.node.name = checkName(name, 'The name of an operator');
    return this;
  }

  /**
   * Sets the id under which the sink's state is stored. By default the id is the sink's kind and its number among those
   * of that kind, which can shift when you change the job. Set it before the job first runs.
   */
  uid(uid: string): this {
    this.node.uid = checkName(uid, 'The uid of an operator');
    return this;
  }

  /**
   * Sets how many tasks (parallel instances) the sink has. The default is the job's parallelism, or else that of the
   * sink's input.
   */
  setParallelism(parallelism: number): this {
    this.node.parallelism = checkParallelism(parallelism, 'parallelism');
    return this;
  }

  /** Sets the number of key groups, from 1 to 32,768, which is also the upper limit for the sink's parallelism. */
  setMaxParallelism(maxParallelism: number): this {
    this.node.maxParallelism = checkParallelism(maxParallelism, 'maxParallelism');
    return this;
  }

  /**
   * Says what happens to a record for which the sink throws. `'stop'`, the default, fails the task. `'skip'` leaves the
   * record out, and counts it in `skippedRecords`.
   */
  onBadRecord(choice: 'stop' | 'skip'): this {
    return this.withBadRecords({ onBadRecord: choice });
  }

  /** Writes each record for which the sink throws to this topic, as JSON with the cause in headers, and goes on. */
  deadLetterTopic(topic: string): this {
    return this.withBadRecords({ deadLetterTopic: topic });
  }

  /**
   * Puts an in-memory queue before the sink, which the operator before it otherwise calls directly. This is rarely
   * needed.
   */
  startNewChain(): this {
    this.node.chaining = 'head';
    return this;
  }

  /** Keeps the sink out of any chain of direct calls. As nothing follows a sink, this equals `startNewChain`. */
  disableChaining(): this {
    this.node.chaining = 'never';
    return this;
  }

  /**
   * Moves the sink into a named group of tasks, to which you can dedicate workers. Records that come from another group
   * pass through an exchange.
   */
  slotSharingGroup(group: string): this {
    this.node.slotSharingGroup = checkName(group, 'The name of a slot sharing group');
    return this;
  }

  private withBadRecords(options: BadRecordOptions): this {
    const { node } = this;
    const [[name, value]] = Object.entries(options) as [[string, unknown]];
    if (value === undefined) throw invalidArgument(`The argument of ${name}`, value, 'given');
    if (node.work.role === 'source' || node.kind === 'reinterpret')
      throw invalidPlan(`${name} is for operators that run your functions. A source takes it among its options.`);
    checkBadRecordOptions(options, node.kind);
    node.badRecords = options;
    return this;
  }
}
