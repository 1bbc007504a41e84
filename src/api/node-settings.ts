import { checkInteger, checkName, invalidArgument } from '../base/arguments.js';
import { type BadRecordOptions, checkBadRecordOptions } from '../contracts/bad-records.js';
import { MAX_KEY_GROUPS } from '../keys/key-groups.js';
import type { GraphNode } from '../plan/graph.js';
import { invalidPlan } from '../plan/validate.js';

export function checkParallelism(value: number, what: 'parallelism' | 'maxParallelism'): number {
  return checkInteger(value, `The ${what}`, 1, MAX_KEY_GROUPS);
}

/** The settings of a sink, which operators share. */
export class DataStreamSink {
  /** @internal */
  constructor(private readonly node: GraphNode) {}

  /** Shown in logs and errors. */
  name(name: string): this {
    this.node.name = checkName(name, 'The name of an operator');
    return this;
  }

  /** Names the operator's state, which otherwise goes by its kind and its number among the operators of that kind. */
  uid(uid: string): this {
    this.node.uid = checkName(uid, 'The uid of an operator');
    return this;
  }

  setParallelism(parallelism: number): this {
    this.node.parallelism = checkParallelism(parallelism, 'parallelism');
    return this;
  }

  /** The number of key groups. */
  setMaxParallelism(maxParallelism: number): this {
    this.node.maxParallelism = checkParallelism(maxParallelism, 'maxParallelism');
    return this;
  }

  /** With `'skip'`, a record for which the sink throws is counted and left out. */
  onBadRecord(choice: 'stop' | 'skip'): this {
    return this.withBadRecords({ onBadRecord: choice });
  }

  /** A record for which the sink throws goes to this topic, as JSON with the cause in headers. */
  deadLetterTopic(topic: string): this {
    return this.withBadRecords({ deadLetterTopic: topic });
  }

  /** Puts a queue before the operator. */
  startNewChain(): this {
    this.node.chaining = 'head';
    return this;
  }

  /** Puts a queue before the operator and after it. */
  disableChaining(): this {
    this.node.chaining = 'never';
    return this;
  }

  /** Operators of different groups are in different stages. Those that follow inherit the group. */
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
