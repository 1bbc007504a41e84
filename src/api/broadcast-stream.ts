import { invalidArgument } from '../base/arguments.js';
import type { Results } from '../base/inference.js';
import type { Key } from '../keys/key-type.js';
import {
  type BroadcastContext,
  type BroadcastMethods,
  broadcastProcessOperator,
  type BroadcastReader,
  BroadcastStateDescriptor,
} from '../operators/broadcast-process.js';
import type { Collector } from '../operators/functions/collector.js';
import type { OnTimerContext } from '../operators/functions/process-context.js';
import { checkUserFunction, type UserObject } from '../operators/functions/user-functions.js';
import type { ProcessElement } from '../operators/process.js';
import { bothInputs } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';

export type BroadcastProcessFunction<T, B, R, Context, K> = UserObject<{
  processElement: ProcessElement<T, Context & BroadcastReader, R>;
  processBroadcastElement: ProcessElement<B, BroadcastContext<K>, R>;
  onTimer?(time: number, context: OnTimerContext<K> & BroadcastReader, out: Collector<R>): Results<R>;
}>;

/** A stream that goes to every task of the operator that it is connected to, with the maps that it keeps there. */
export class BroadcastStream<in out T> {
  /** Carries the type of the records for the compiler. It is never set. */
  declare readonly '~broadcast': T;
  /** @internal */
  readonly states: readonly string[];

  /** @internal */
  constructor(
    /** @internal */ readonly stream: RecordStream<T>,
    descriptors: readonly BroadcastStateDescriptor<Key, unknown>[],
  ) {
    this.states = descriptors.map((descriptor) => {
      if (descriptor instanceof BroadcastStateDescriptor) return descriptor.name;
      throw invalidArgument(
        'An argument of broadcast',
        descriptor,
        "one such as new BroadcastStateDescriptor('rules')",
      );
    });
  }
}

export class BroadcastConnectedStream<in out T, in out B, out Context, out K> {
  /** @internal */
  constructor(
    private readonly input: RecordStream<T>,
    private readonly broadcast: BroadcastStream<B>,
  ) {}

  process<R>(fn: BroadcastProcessFunction<T, B, R, Context, K>): SingleOutputStreamOperator<R> {
    const methods = ['processElement', 'processBroadcastElement'] as const;
    checkUserFunction(fn, 'The argument of process', ...methods);
    const { input, broadcast } = this;
    return input.builder.transform<T, R>(
      'broadcastProcess',
      bothInputs(input.edges, broadcast.stream.edges),
      (context, host) =>
        broadcastProcessOperator(
          context,
          host,
          host.object<BroadcastMethods<T, B, R>>(fn, ...methods),
          broadcast.states,
        ),
      {
        keyed: input.isKeyed,
        hasSideOutputs: true,
        stores: 'function state',
        redistribute: (states, subtask) => states[subtask % states.length],
      },
    );
  }
}
