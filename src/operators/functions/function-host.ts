import { checkName } from '../../base/arguments.js';
import { closeAll } from '../../base/close-all.js';
import { synchronous } from '../../base/synchronous.js';
import type { Operator, OperatorContext, OperatorFactory } from '../../contracts/operator.js';
import { namedStatePrefix } from '../../state/cell-names.js';
import { cleanUpExpired } from '../../state/expiry.js';
import type { KeyedStateStore, ListState } from '../../state/state-types.js';
import { decodeSnapshot, encodeSnapshot, type HostedSnapshot, isEmpty } from './hosted-snapshot.js';
import { NamedStates } from './named-state.js';
import { checkMethods, instantiate, type Lifecycle, type RuntimeContext } from './user-functions.js';

export type HostedFactory<In, Out> = (context: OperatorContext<Out>, host: FunctionHost) => Operator<In>;

/** Gives an operator the users' functions as plain ones, and takes care of their lifecycle and named state. */
export function hosted<In, Out>(create: HostedFactory<In, Out>): OperatorFactory<In, Out> {
  return (context) => {
    const snapshot = decodeSnapshot(context.restored);
    const host = new FunctionHost(context, snapshot);
    return host.attach(create({ ...context, restored: snapshot.operator }, host));
  };
}

export class FunctionHost {
  /** For contexts to spread into themselves. */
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

  /** This task's instance of a function, as an object even if it was given as a lambda for its first method. */
  object<Methods>(fn: unknown, ...methods: (keyof Methods & string)[]): Methods {
    return this.objectWith(fn, () => methods);
  }

  /** The same, where the methods that it needs depend on the instance. */
  objectWith<Methods>(fn: unknown, methodsOf: (instance: unknown) => readonly string[]): Methods {
    const instance = synchronous(instantiate(fn, this.runtime));
    const methods = methodsOf(instance);
    if (typeof instance === 'function' && methods.length === 1) return { [methods[0]!]: instance } as Methods;
    checkMethods(instance, 'What perTask made', methods);
    this.objects.push(instance as Lifecycle);
    return instance as Methods;
  }

  /** This task's instance of a function with one method. */
  lambda<F extends (...args: never[]) => unknown>(fn: unknown, method: string): F {
    if (typeof fn === 'function') return fn as F;
    const instance = this.object<Record<string, F>>(fn, method);
    return instance[method]!.bind(instance) as F;
  }

  /** Named state that belongs to one window of a key. */
  windowStates(windowName: () => string): NamedStates {
    return new NamedStates(this.context, this.named.windowKinds, () => namedStatePrefix(windowName()));
  }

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

  private operatorState<T>(name: string): ListState<T> {
    const { values, changed } = this.context;
    const items = (this.named.operatorLists.get(checkName(name, 'The name of a state')) ?? []) as T[];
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
