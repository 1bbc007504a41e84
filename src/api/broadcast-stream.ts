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

/** The argument of `process` after `connect` with a broadcast stream: an object with a method for each stream. */
export type BroadcastProcessFunction<T, B, R, Context, K> = UserObject<{
  /** Called for each record of the main stream. It may read the broadcast state, but not change it. */
  processElement: ProcessElement<T, Context & BroadcastReader, R>;
  /** Called in every task for each broadcast record. Only this method may change the broadcast state. */
  processBroadcastElement: ProcessElement<B, BroadcastContext<K>, R>;
  /** Called when a timer that `processElement` has set is due. Timers need the main stream to be keyed. */
  onTimer?(time: number, context: OnTimerContext<K> & BroadcastReader, out: Collector<R>): Results<R>;
}>;

/**
 * A stream whose records go to every task, to update the broadcast state there. Pass it to the `connect` of another
 * stream.
 */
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

/** A stream that is connected with a broadcast stream. Call `process` on it. */
export class BroadcastConnectedStream<in out T, in out B, out Context, out K> {
  /** @internal */
  constructor(
    private readonly input: RecordStream<T>,
    private readonly broadcast: BroadcastStream<B>,
  ) {}

  /**
   * Handles both streams with one object, which has the methods `processElement` and `processBroadcastElement`.
   *
   * Event time follows the slower stream, so a broadcast stream with no watermarks stops all event-time timers and
   * later windows. Give it the strategy `WatermarkStrategy.noWatermarks().withIdleness('1s')`.
   */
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
