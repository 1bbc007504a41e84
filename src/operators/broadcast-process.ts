import { checkName } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { Mistake } from '../base/mistakes.js';
import { show } from '../base/show.js';
import { synchronous } from '../base/synchronous.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';
import { type Key, type KeyIdentity, UNDECLARED } from '../keys/key-type.js';
import { withMapViews } from '../state/state-handles.js';
import type { KeyedStateStore, MapState, ReadonlyMapState } from '../state/state-types.js';
import { checkFormat } from '../values/serialization.js';
import type { FunctionHost } from './functions/function-host.js';
import { keyedState } from './functions/named-state.js';
import type { ProcessContext } from './functions/process-context.js';
import { ProcessOperator, type ProcessElement, type WithTimers } from './process.js';

const FORMAT = 1;
type BroadcastMap = Map<KeyIdentity, [key: unknown, value: unknown]>;
type Snapshot = [format: number, maps: Map<string, BroadcastMap>];

/**
 * Names a broadcast state, and gives the types of its keys and values. A broadcast state is a map of which every
 * parallel task has a full copy. It suits small data that all records need and that changes while the job runs, such as
 * rules or exchange rates.
 *
 * Pass the descriptor to `broadcast` on the stream that carries the updates, and then to `getBroadcastState` to use the
 * map. The two streams are not synchronized, so a record may be processed before an update that it needs has arrived.
 *
 * @example
 * ```ts
 * const rates = new BroadcastStateDescriptor<string, number>('rates');
 * const updates = env.fromCollection([{ currency: 'EUR', rate: 1.5 }]).broadcast(rates);
 * env
 *   .fromCollection([{ currency: 'EUR', amount: 20 }])
 *   .connect(updates)
 *   .process<string>({
 *     processBroadcastElement(update, context) {
 *       context.getBroadcastState(rates).put(update.currency, update.rate);
 *     },
 *     processElement(order, context, out) {
 *       const rate = context.getBroadcastState(rates).get(order.currency);
 *       out.collect(rate === undefined ? 'no rate yet' : `${order.amount * rate} USD`);
 *     },
 *   })
 *   .print(); // "30 USD", or "no rate yet" if the order is processed before the update
 * ```
 */
export class BroadcastStateDescriptor<K extends Key, V> {
  /** Carries the types for the compiler. It is never set. */
  declare readonly '~entry'?: [K, V];

  /** The state is stored under `name`, so keep the name the same when you change the job. */
  constructor(
    /** The name under which the state is stored. */
    readonly name: string,
  ) {
    checkName(name, 'The name of a broadcast state');
  }
}

/** Read access to broadcast state, for the `processElement` and `onTimer` methods of a broadcast process function. */
export interface BroadcastReader {
  /** Returns this task's copy of the map, for reading only. Throws if the descriptor was not passed to `broadcast`. */
  getBroadcastState<K extends Key, V>(descriptor: BroadcastStateDescriptor<K, V>): ReadonlyMapState<K, V>;
}

/**
 * The context of `processBroadcastElement`, which every parallel task calls for every record of the broadcast stream.
 * Such a record belongs to no key, so this context has no current key and cannot set timers. See
 * BroadcastStateDescriptor for an example.
 */
export interface BroadcastContext<StreamKey> extends ProcessContext {
  /**
   * Returns this task's copy of the map, for reading and writing. Make changes depend only on the broadcast record, so
   * that all tasks' copies stay equal. Throws if the descriptor was not passed to `broadcast`.
   */
  getBroadcastState<K extends Key, V>(descriptor: BroadcastStateDescriptor<K, V>): MapState<K, V>;
  /**
   * Calls `visit` for each key of this task that has state, so that a broadcast record can read or change the state of
   * all keys. The visits happen after `processBroadcastElement` has returned, and before the next record is processed.
   * The stream that is connected to the broadcast stream must be keyed.
   */
  applyToKeyedState(visit: (key: StreamKey, state: KeyedStateStore) => void): void;
}

export interface BroadcastMethods<T, B, R> extends WithTimers<unknown, R> {
  processElement: ProcessElement<T, never, R>;
  processBroadcastElement: ProcessElement<B, never, R>;
}

/**
 * Runs a process function whose second input is broadcast to every task. Only the method for that input may change the
 * broadcast maps. `declared` lists the names of the maps.
 */
export function broadcastProcessOperator<T, B, R>(
  context: OperatorContext<R>,
  host: FunctionHost,
  fn: BroadcastMethods<T, B, R>,
  declared: readonly string[],
): Operator<T> {
  const [format, maps] = (context.restored ?? [FORMAT, new Map()]) as Snapshot;
  checkFormat(format, FORMAT, 'The stored broadcast state');
  for (const name of declared) if (!maps.has(name)) maps.set(name, new Map());
  let writable = false;
  const states = new Map(declared.map((name) => [name, broadcastMap(maps.get(name)!, context, () => writable)]));

  const inner = new ProcessOperator(context, host, fn, fn.processElement, fn.processBroadcastElement, {
    getBroadcastState({ name }: BroadcastStateDescriptor<Key, unknown>): MapState<Key, unknown> {
      const state = states.get(name);
      if (state) return state;
      throw new KeyshedError(
        'INVALID_PLAN',
        `The broadcast state ${show(name)} is not declared. Pass its descriptor to broadcast.`,
      );
    },
    applyToKeyedState(visit: (key: unknown, state: KeyedStateStore) => void): void {
      if (!writable) throw new Mistake('Only processBroadcastElement may call applyToKeyedState.');
      const state = context.state ?? keyedState(context, 'applyToKeyedState');
      context.forEachKey(() => {
        inner.resume(() => synchronous(visit(state.key, host.keyedStates)));
        state.listKey();
      });
    },
  });
  // Called after anything that may have changed a key's state, so that applyToKeyedState finds exactly the keys with
  // state.
  const listKey = (): void => context.state?.listKey();
  return {
    record(value, timestamp): void {
      inner.record(value, timestamp);
      listKey();
    },
    second: {
      record(value, timestamp): void {
        writable = true;
        inner.second!.record(value, timestamp);
        writable = false;
      },
    },
    timer(time, tag, domain): void {
      inner.timer(time, tag, domain);
      listKey();
    },
    stateExpired: listKey,
    checkpoint: (): Snapshot => [FORMAT, maps],
  };
}

function broadcastMap(
  map: BroadcastMap,
  { values }: OperatorContext<never>,
  isWritable: () => boolean,
): MapState<Key, unknown> {
  const forWriting = (): BroadcastMap => {
    if (!isWritable())
      throw new Mistake('Only processBroadcastElement may change broadcast state, or the tasks would differ.');
    return map;
  };
  return withMapViews<Key, unknown>({
    get: (key) => values.copy(map.get(UNDECLARED.identity(key))?.[1]),
    contains: (key) => map.has(UNDECLARED.identity(key)),
    isEmpty: () => map.size === 0,
    entries: () => values.copy([...map.values()]) as [Key, unknown][],
    put: (key, value) => void forWriting().set(UNDECLARED.identity(key), values.copy([key, value])),
    remove: (key) => void forWriting().delete(UNDECLARED.identity(key)),
    clear: () => forWriting().clear(),
  });
}
