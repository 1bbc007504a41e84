import { checkFunction, invalidArgument } from '../../base/arguments.js';
import { KeyshedError } from '../../base/errors.js';
import { Mistake } from '../../base/mistakes.js';
import type { KeyedStateStore, ListState } from '../../state/state-types.js';
import { copyValue } from '../../values/copy-value.js';

/**
 * What a function's `open` method and the callback of `perTask` get: facts about the task, and access to state. You may
 * ask for keyed state here, but can read or write it only while a record or a timer is being processed.
 */
export interface RuntimeContext extends KeyedStateStore {
  /** The name that was given to `execute` or `defineJob`. */
  readonly jobName: string;
  /** The name that was given to the operator with `name`, or else the operator's id. */
  readonly taskName: string;
  /** The number of this task among the operator's tasks, counted from 0. */
  readonly subtaskIndex: number;
  /** How many tasks (parallel instances) the operator has. */
  readonly parallelism: number;
  /** The values that were given with `--param` or `setGlobalJobParameters`, by name. */
  readonly parameters: Readonly<Record<string, string>>;
  /**
   * Returns a checkpointed list that belongs to this task and not to a key, so it needs no `keyBy`. When the
   * parallelism changes, the items of all tasks are dealt out to the new tasks. Every checkpoint writes the whole list,
   * so keep it short.
   */
  getOperatorState<T>(name: string): ListState<T>;
}

/** The optional methods of any function that is given as an object. An object with `open` is called a rich function. */
export interface Lifecycle {
  /**
   * Called in each task before its first record, and again after a restart. Open connections and ask for state here. It
   * may be async.
   */
  open?(context: RuntimeContext): unknown;
  /** Called before each checkpoint, so that the function can copy its fields into operator state. */
  snapshotState?(): void;
  /** Called when the task stops, for whatever reason. It may be async. */
  close?(): unknown;
}

const CONTEXTS = new WeakMap<object, RuntimeContext>();

/**
 * An optional base class for functions, which adds `getRuntimeContext`. Any object with an `open` method gets the same
 * context without it.
 *
 * @example
 * ```ts
 * class Label extends RichFunction {
 *   map(n: number): string {
 *     return `task ${this.getRuntimeContext().subtaskIndex} saw ${n}`;
 *   }
 * }
 * console.log(await env.fromElements(7).map(new Label()).executeAndCollect());
 * // Prints: [ 'task 0 saw 7' ]
 * ```
 */
export abstract class RichFunction implements Lifecycle {
  /** Called in each task before its first record, and again after a restart. An override may be async. */
  open(_context: RuntimeContext): unknown {
    return undefined;
  }

  /** Returns facts about the task, and access to state. It works from `open` on, and throws in the constructor. */
  getRuntimeContext(): RuntimeContext {
    const context = CONTEXTS.get(this);
    if (context) return context;
    throw new Mistake(
      'A function has its runtime context only from open on, not in its constructor.',
      'INVALID_ARGUMENT',
    );
  }
}

/**
 * A function that each task makes for itself, as `perTask` returns it. Pass it to an operator in place of a function.
 */
export class PerTask<F> {
  /** @internal */
  constructor(
    /** Makes the function. Each task calls this when it starts. */
    readonly create: (context: RuntimeContext) => F,
  ) {}

  /** Carries the function's type for the compiler. It is never set. */
  declare readonly '~function': F;
}

/**
 * Lets each task make its own function. `create` is called whenever a task starts, and returns a plain function or an
 * object with methods. Use it to give `map` or `filter` state, or to give each task its own client or cache.
 *
 * @example
 * ```ts
 * const rises = env
 *   .fromElements(10, 14, 15)
 *   .keyBy(() => 'sensor')
 *   .map(
 *     perTask((context) => {
 *       const last = context.getState<number>('last');
 *       return (reading: number) => {
 *         const rise = reading - (last.value() ?? reading);
 *         last.update(reading);
 *         return rise;
 *       };
 *     }),
 *   );
 * console.log(await rises.executeAndCollect());
 * // Prints: [ 0, 4, 1 ]
 * ```
 */
export function perTask<F>(create: (context: RuntimeContext) => F): PerTask<F> {
  return new PerTask(checkFunction(create, 'The argument of perTask'));
}

/**
 * An object with these methods, and optionally `open`, `close`, `snapshotState` and fields of its own. Each task gets
 * its own copy: plain data in the fields is copied, and other objects, such as clients, are shared.
 */
export type FunctionObject<Methods> = (Methods & Lifecycle) | (Methods & Lifecycle & Record<string, unknown>);

/**
 * The three forms in which an operator takes a function: a plain function, an object with a method named `Method`, or
 * the result of `perTask`.
 */
export type UserFunction<Method extends string, F, Others = unknown> =
  F | FunctionObject<Record<Method, F> & Others> | PerTask<F | FunctionObject<Record<Method, F> & Others>>;

/** A function that has several methods, and so must be an object, or `perTask` of an object. */
export type UserObject<Methods> = FunctionObject<Methods> | PerTask<FunctionObject<Methods>>;

/** Whether the function gets a RuntimeContext. It can then keep state, so its operator needs a stable id. */
export function isRich(fn: unknown): boolean {
  return fn instanceof PerTask || (typeof fn === 'object' && typeof (fn as Lifecycle | null)?.open === 'function');
}

/**
 * Checks a user's function when the job is built. If `methods` names only one method, a plain function is accepted in
 * place of an object. `what` names the argument in the error message.
 */
export function checkUserFunction(fn: unknown, what: string, ...methods: string[]): void {
  if (fn instanceof PerTask) return;
  checkMethods(fn, what, methods);
  if (typeof fn === 'function') return;
  const reason = whyNotCopyable(fn as object, [...methods, 'open', 'close', 'onTimer']);
  if (reason) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `${what} has ${reason}, so it cannot be copied for each task. Pass perTask(() => new ${(fn as object).constructor.name}(…)).`,
    );
  }
}

export function checkMethods(fn: unknown, what: string, methods: readonly string[]): void {
  const has = (method: string): boolean => typeof (fn as Record<string, unknown> | null)?.[method] === 'function';
  const isClass = typeof fn === 'function' && /^class\b/.test(Function.prototype.toString.call(fn));
  if (typeof fn === 'function' ? methods.length === 1 && !isClass : methods.every(has)) return;
  const expected =
    methods.length === 1
      ? `a function, or an object with the method ${methods[0]}`
      : `an object with the methods ${methods.join(', ')}`;
  throw invalidArgument(what, fn, expected);
}

/** Names the part of an object that would not work in a copy of it. Undefined if none is found. */
function whyNotCopyable(fn: object, methods: readonly string[]): string | undefined {
  for (
    let type = Object.getPrototypeOf(fn) as object | null;
    type && type !== Object.prototype;
    type = Object.getPrototypeOf(type) as object | null
  ) {
    if (String(type.constructor).includes('this.#')) return '#private members';
    const bound = methods.find((method) =>
      /\bthis\b|\[native code\]/.test(String(Object.getOwnPropertyDescriptor(fn, method)?.value)),
    );
    if (bound) return `${bound} as a field that is bound to the original`;
  }
  return undefined;
}

/**
 * Makes a task's own instance of a function. Plain data in an object's fields is copied, and other objects, such as
 * clients, are shared.
 */
export function instantiate(fn: unknown, context: RuntimeContext): unknown {
  const instance: unknown =
    fn instanceof PerTask ? fn.create(context) : typeof fn === 'function' ? fn : copyOf(fn as object);
  if (instance instanceof RichFunction) CONTEXTS.set(instance, context);
  return instance;
}

function copyOf(fn: object): object {
  const fields = Object.getOwnPropertyDescriptors(fn) as Record<string, PropertyDescriptor>;
  for (const field of Object.values(fields)) if ('value' in field) field.value = copyValue(field.value as unknown);
  return Object.create(Object.getPrototypeOf(fn) as object | null, fields) as object;
}
