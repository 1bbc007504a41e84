import { checkName } from '../../base/arguments.js';
import { closeAll } from '../../base/close-all.js';
import { checkProgram } from '../../base/mistakes.js';
import { synchronous } from '../../base/synchronous.js';
import type { Operator, OperatorContext, OperatorFactory } from '../../contracts/operator.js';
import { namedStatePrefix } from '../../state/cell-names.js';
import { cleanUpExpired } from '../../state/expiry.js';
import type { KeyedStateStore, ListState } from '../../state/state-types.js';
import { decodeSnapshot, encodeSnapshot, type HostedSnapshot, isEmpty } from './hosted-snapshot.js';
import { NamedStates } from './named-state.js';
import { checkMethods, instantiate, type Lifecycle, type RuntimeContext } from './user-functions.js';

export type HostedFactory<In, Out> = (context: OperatorContext<Out>, host: FunctionHost) => Operator<In>;

/**
 * Wraps the factory of an operator that runs users' functions. The factory gets a FunctionHost, and the operator that
 * it creates is extended to open, checkpoint and close those functions.
 */
export function hosted<In, Out>(create: HostedFactory<In, Out>): OperatorFactory<In, Out> {
  return (context) => {
    const snapshot = decodeSnapshot(context.restored);
    const host = new FunctionHost(context, snapshot);
    return host.attach(create({ ...context, restored: snapshot.operator }, host));
  };
}

/**
 * Manages the users' functions of one operator in one task. A function may be a lambda, an object with methods, or a
 * `perTask` factory. The host hands it to the operator in the form that the operator asks for, calls its lifecycle
 * methods, and keeps its named state.
 */
export class FunctionHost {
  /** The methods for keyed state. They are bound, so a function's context can copy them with a spread. */
  readonly keyedStates: KeyedStateStore;
  private readonly runtime: RuntimeContext;
  private readonly objects: Lifecycle[] = [];

  constructor(
    private readonly context: OperatorContext<never>,
    /** Starts as what was restored. The functions add to its maps as they use named state. */
    private readonly named: Omit<HostedSnapshot, 'operator'>,
  ) {
    const store = new NamedStates(context, named.keyedKinds, namedStatePrefix);
    this.keyedStates = {
      getState: store.getState.bind(store),
      getListState: store.getListState.bind(store),
      getMapState: store.getMapState.bind(store),
      getReducingState: store.getReducingState.bind(store),
      getAggregatingState: store.getAggregatingState.bind(store),
    };
    const { jobName, name, subtask, parallelism, parameters } = context;
    const getOperatorState = <T>(list: string): ListState<T> => this.operatorState(list);
    this.runtime = {
      ...this.keyedStates,
      jobName,
      taskName: name,
      subtaskIndex: subtask,
      parallelism,
      parameters,
      getOperatorState,
    };
  }

  /**
   * Returns this task's instance of a function, as an object with `methods`. If the user gave a lambda and only one
   * method is needed, the lambda becomes that method.
   */
  object<Methods>(fn: unknown, ...methods: (keyof Methods & string)[]): Methods {
    return this.objectWith(fn, () => methods);
  }

  /** Like `object`, for cases where the required methods depend on the instance. */
  objectWith<Methods>(fn: unknown, methodsOf: (instance: unknown) => readonly string[]): Methods {
    const instance = synchronous(instantiate(fn, this.runtime));
    const methods = methodsOf(instance);
    if (typeof instance === 'function' && methods.length === 1) return { [methods[0]!]: instance } as Methods;
    checkMethods(instance, 'What perTask made', methods);
    this.objects.push(instance as Lifecycle);
    return instance as Methods;
  }

  /** Returns this task's instance of a function with one method, as a plain function. */
  lambda<F extends (...args: never[]) => unknown>(fn: unknown, method: string): F {
    if (typeof fn === 'function') return fn as F;
    const instance = this.object<Record<string, F>>(fn, method);
    return instance[method]!.bind(instance) as F;
  }

  /** Returns the named states that belong to one window of a key. `windowName` gives the current window's name. */
  windowStates(windowName: () => string): NamedStates {
    return new NamedStates(this.context, this.named.windowKinds, () => namedStatePrefix(windowName()));
  }

  /**
   * Wraps the operator's `open`, `close` and `checkpoint` methods so that they include the hosted functions, and its
   * `timer` method so that TTL timers clean up state and do not reach the operator.
   */
  attach<In>(operator: Operator<In>): Operator<In> {
    const { objects, context } = this;
    const [open, close, checkpoint, timer] = [operator.open, operator.close, operator.checkpoint, operator.timer];
    operator.open = async (): Promise<void> => {
      for (const object of objects) await object.open?.(this.runtime);
      await open?.call(operator);
    };
    operator.close = (): Promise<void> =>
      closeAll([() => close?.call(operator), ...objects.map((object) => () => object.close?.())]);
    operator.checkpoint = (): unknown => {
      for (const object of objects) synchronous(object.snapshotState?.());
      const snapshot = { ...this.named, operator: checkpoint?.call(operator) };
      return isEmpty(snapshot) ? undefined : encodeSnapshot(snapshot);
    };
    operator.timer = (time, tag, domain): void => {
      if (!cleanUpExpired(context.state, tag, context.clock.now())) timer?.call(operator, time, tag, domain);
      else operator.stateExpired?.();
    };
    return operator;
  }

  /** Returns a list that belongs to this task and to no key. It is stored whole in every checkpoint. */
  private operatorState<T>(name: string): ListState<T> {
    const { values, changed } = this.context;
    checkProgram(() => checkName(name, 'The name of a state'));
    const items = (this.named.operatorLists.get(name) ?? []) as T[];
    this.named.operatorLists.set(name, items);
    const state: ListState<T> = {
      get: () => values.copy(items),
      add: (value) => state.addAll([value]),
      addAll(added): void {
        for (const value of added) items.push(values.copy(value));
        changed();
      },
      update(replacement): void {
        items.length = 0;
        state.addAll(replacement);
      },
      clear: () => state.update([]),
    };
    return state;
  }
}
