import { checkInteger, checkName } from '../base/arguments.js';
import { MAX_KEY_GROUPS } from '../keys/key-groups.js';
import type { GraphNode } from '../plan/graph.js';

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
}
