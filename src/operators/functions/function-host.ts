import { checkName } from '../../base/arguments.js';
import { closeAll } from '../../base/close-all.js';
import { synchronous } from '../../base/synchronous.js';
import type { Operator, OperatorContext, OperatorFactory } from '../../contracts/operator.js';
import type { Redistribute } from '../../contracts/source.js';
import { cleanUpExpired } from '../../state/expiry.js';
import type { KeyedStateStore, ListState } from '../../state/state-types.js';
import { checkFormat } from '../../values/serialization.js';
import { type StateKinds, StateStore } from './named-state.js';
import { checkMethods, instantiate, type Lifecycle, type RuntimeContext } from './user-functions.js';

const FORMAT = 1;
type Snapshot = [
  format: number,
  operator: unknown,
  keyed: StateKinds,
  windowed: StateKinds,
  lists: Map<string, unknown[]>,
];

export type HostedFactory<In, Out> = (context: OperatorContext<Out>, host: FunctionHost) => Operator<In>;

/** Gives an operator the users' functions as plain ones, and takes care of their lifecycle and named state. */
export function hosted<In, Out>(create: HostedFactory<In, Out>): OperatorFactory<In, Out> {
  return (context) => {
    const snapshot = (context.restored as Snapshot | undefined) ?? emptySnapshot();
    checkFormat(snapshot[0], FORMAT, "The operator's stored state");
    const host = new FunctionHost(context, snapshot);
    return host.attach(create({ ...context, restored: snapshot[1] }, host));
  };
}

/** As in Flink, the items of each operator state are dealt out in turn. `own` is for what the operator itself stores. */
export function redistributeHosted(own: Redistribute | undefined): Redistribute {
  return (states, subtask, parallelism, onRecords): Snapshot => {
    const snapshots = states.map((state) => (state as Snapshot | undefined) ?? emptySnapshot());
    const names = new Set(snapshots.flatMap((snapshot) => [...snapshot[4].keys()]));
    const share = (name: string): unknown[] =>
      snapshots
        .flatMap((snapshot) => snapshot[4].get(name) ?? [])
        .filter((_, index) => index % parallelism === subtask);
    return [
      FORMAT,
      own?.(
        snapshots.map((snapshot) => snapshot[1]),
        subtask,
        parallelism,
        onRecords,
      ),
      new Map(snapshots.flatMap((snapshot) => [...snapshot[2]])),
      new Map(snapshots.flatMap((snapshot) => [...snapshot[3]])),
      new Map(Array.from(names, (name) => [name, share(name)])),
    ];
  };
}

function emptySnapshot(): Snapshot {
  return [FORMAT, undefined, new Map(), new Map(), new Map()];
}

export class FunctionHost {
  /** For contexts to spread into themselves. */
  readonly keyedStates: KeyedStateStore;
  private readonly runtime: RuntimeContext;
  private readonly objects: Lifecycle[] = [];
  private readonly keyedKinds: StateKinds;
  private readonly windowKinds: StateKinds;
  private readonly lists: Map<string, unknown[]>;

  constructor(
    private readonly context: OperatorContext<never>,
    snapshot: Snapshot,
  ) {
    [, , this.keyedKinds, this.windowKinds, this.lists] = snapshot;
    const store = new StateStore(context, this.keyedKinds, () => 's:');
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
  windowStates(windowId: () => string): StateStore {
    return new StateStore(this.context, this.windowKinds, () => `w:${windowId()}:`);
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
    operator.checkpoint = (): Snapshot | undefined => {
      for (const object of objects) synchronous(object.snapshotState?.());
      const own = checkpoint?.call(operator);
      const { keyedKinds, windowKinds, lists } = this;
      if (own === undefined && keyedKinds.size + windowKinds.size + lists.size === 0) return undefined;
      return [FORMAT, own, keyedKinds, windowKinds, lists];
    };
    operator.timer = (time, tag, domain): void => {
      if (!cleanUpExpired(context.state, tag, context.clock.now())) timer?.call(operator, time, tag, domain);
      else operator.stateExpired?.();
    };
    return operator;
  }

  private operatorState<T>(name: string): ListState<T> {
    const { values, changed } = this.context;
    const items = (this.lists.get(checkName(name, 'The name of a state')) ?? []) as T[];
    this.lists.set(name, items);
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
