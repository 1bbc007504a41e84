import { checkName } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import { synchronous } from '../base/synchronous.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';
import { type Key, UNDECLARED } from '../keys/key-type.js';
import type { MapEntries } from '../state/key-entry.js';
import { withMapViews } from '../state/state-handles.js';
import type { KeyedStateStore, MapState, ReadonlyMapState } from '../state/state-types.js';
import { checkFormat } from '../values/serialization.js';
import type { FunctionHost } from './functions/function-host.js';
import { keyedState } from './functions/named-state.js';
import type { ProcessContext } from './functions/process-context.js';
import { ProcessOperator, type ProcessElement, type WithTimers } from './process.js';

const FORMAT = 1;
type Snapshot = [format: number, maps: Map<string, MapEntries>];

/** Names a map that every task has a copy of, and carries its types. */
export class BroadcastStateDescriptor<K extends Key, V> {
  /** Carries the types for the compiler. It is never set. */
  declare readonly '~entry'?: [K, V];

  constructor(readonly name: string) {
    checkName(name, 'The name of a broadcast state');
  }
}

export interface BroadcastReader {
  getBroadcastState<K extends Key, V>(descriptor: BroadcastStateDescriptor<K, V>): ReadonlyMapState<K, V>;
}

/** The context of the broadcast side. It has no key and no timers. */
export interface BroadcastContext<StreamKey> extends ProcessContext {
  getBroadcastState<K extends Key, V>(descriptor: BroadcastStateDescriptor<K, V>): MapState<K, V>;
  /** Visits each of this task's keys that has state, once the call has returned and before any other record. */
  applyToKeyedState(visit: (key: StreamKey, state: KeyedStateStore) => void): void;
}

export interface BroadcastMethods<T, B, R> extends WithTimers<unknown, R> {
  processElement: ProcessElement<T, never, R>;
  processBroadcastElement: ProcessElement<B, never, R>;
}

/** A process function whose second input reaches every task, and alone may change the broadcast maps. */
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
      if (!writable) throw new TypeError('Only processBroadcastElement may call applyToKeyedState.');
      const state = context.state ?? keyedState(context, 'applyToKeyedState');
      context.forEachKey(() => {
        inner.resume(() => synchronous(visit(state.key, host.keyedStates)));
        state.listKey();
      });
    },
  });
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
  map: MapEntries,
  { values }: OperatorContext<never>,
  isWritable: () => boolean,
): MapState<Key, unknown> {
  const forWriting = (): MapEntries => {
    if (!isWritable())
      throw new TypeError('Only processBroadcastElement may change broadcast state, or the tasks would differ.');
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
