import { checkFunction, checkName } from '../../base/arguments.js';
import { KeyshedError } from '../../base/errors.js';
import { checkProgram } from '../../base/mistakes.js';
import { show } from '../../base/show.js';
import type { OperatorContext } from '../../contracts/operator.js';
import type { Key } from '../../keys/key-type.js';
import { Expiry, type StateOptions } from '../../state/expiry.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { ListHandle, MapHandle, ValueHandle, withMapViews } from '../../state/state-handles.js';
import type {
  AggregateFunction,
  AggregatingState,
  KeyedStateStore,
  ListState,
  MapState,
  ValueState,
} from '../../state/state-types.js';
import { type AccumulatorFunctions, aggregator, reducer } from '../aggregation/accumulator-functions.js';
import { checkMethods } from './user-functions.js';

/**
 * The kind of each state that a function has ever used, such as `value` or `list`, by the state's name. It is stored in
 * checkpoints, so that a state cannot later be opened as another kind.
 */
export type StateKinds = Map<string, string>;

const AGGREGATE_METHODS = ['createAccumulator', 'add', 'getResult'];

/** Returns the operator's keyed state. Throws if the stream is not keyed, or if there is no current key. */
export function keyedState(context: OperatorContext<never>, what: string): KeyedState {
  if (context.state?.current) return context.state;
  throw new KeyshedError(
    'INVALID_PLAN',
    context.state
      ? `${what} can be used only while a keyed record or a timer is being processed.`
      : `${what} needs a keyed stream. Call keyBy right before this operator.`,
  );
}

/**
 * The keyed states that a function opens by name. `scope` returns the prefix of their cell ids, which keeps the states
 * of different windows apart.
 */
export class NamedStates implements KeyedStateStore {
  private readonly handles = new Map<string, unknown>();

  constructor(
    private readonly context: OperatorContext<never>,
    private readonly kinds: StateKinds,
    private readonly scope: () => string,
  ) {}

  getState<T>(name: string, options?: StateOptions): ValueState<T> {
    return this.handle(name, 'value', options, (...parts) => new ValueHandle<T>(...parts));
  }

  getListState<T>(name: string, options?: StateOptions): ListState<T> {
    return this.handle(name, 'list', options, (...parts) => new ListHandle<T>(...parts));
  }

  getMapState<K extends Key, V>(name: string, options?: StateOptions): MapState<K, V> {
    return this.handle(name, 'map', options, (...parts) => withMapViews(new MapHandle<K, V>(...parts)));
  }

  getReducingState<T>(name: string, reduce: (a: T, b: T) => T, options?: StateOptions): AggregatingState<T, T> {
    if (!this.handles.has(name)) checkProgram(() => checkFunction(reduce, 'The function of getReducingState'));
    return this.accumulating(name, reducer(reduce, this.context.values), options);
  }

  getAggregatingState<T, A, R>(
    name: string,
    aggregate: AggregateFunction<T, A, R>,
    options?: StateOptions,
  ): AggregatingState<T, R> {
    if (!this.handles.has(name))
      checkProgram(() => checkMethods(aggregate, 'The function of getAggregatingState', AGGREGATE_METHODS));
    return this.accumulating(name, aggregator(aggregate), options);
  }

  /** Removes the current key's value of every state in the current scope. */
  clearScope(): void {
    for (const name of this.kinds.keys()) this.context.state.delete(this.scope() + name);
  }

  private accumulating<T, A, R>(
    name: string,
    accumulator: AccumulatorFunctions<T, A, R>,
    options?: StateOptions,
  ): AggregatingState<T, R> {
    return this.handle(name, accumulator.kind, options, (...parts) => {
      const cell = new ValueHandle<A>(...parts);
      return {
        add(value: T): void {
          const own = parts[0].values.copy(value);
          cell.modify((before) => (before === undefined ? accumulator.first(own) : accumulator.next(before, own)));
        },
        get(): R | undefined {
          const stored = cell.value();
          return stored === undefined ? undefined : accumulator.result(stored);
        },
        clear: () => cell.clear(),
      };
    });
  }

  /**
   * Returns the handle of a named state, and creates it on first use. Throws if the name is in use for another kind.
   */
  private handle<H>(
    name: string,
    plainKind: string,
    options: StateOptions = {},
    create: (state: KeyedState, id: () => string, expiry: Expiry | undefined) => H,
  ): H {
    const kind = options.ttl === undefined ? plainKind : `${plainKind} with a ttl`;
    const known = this.kinds.get(name) ?? kind;
    if (known !== kind) {
      throw new KeyshedError(
        'PLAN_MISMATCH',
        `The state ${show(name)} is of the kind "${known}", and is now asked for as "${kind}". Use another name.`,
      );
    }
    const existing = this.handles.get(name);
    if (existing) return existing as H;

    const { context } = this;
    const what = `The state ${show(checkProgram(() => checkName(name, 'The name of a state')))}`;
    const state = context.state ?? keyedState(context, what);
    let [scope, cell] = ['', ''];
    // Build the cell id only when the scope changes. A new string at every use would have to be hashed or compared in
    // full.
    const id = (): string => {
      keyedState(context, what);
      const now = this.scope();
      return now === scope ? cell : (cell = (scope = now) + name);
    };
    const handle = checkProgram(() => create(state, id, Expiry.of(options, state, context.clock)));
    this.kinds.set(name, kind);
    this.handles.set(name, handle);
    return handle;
  }
}
