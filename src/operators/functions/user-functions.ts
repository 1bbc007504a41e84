import { checkFunction, invalidArgument } from '../../base/arguments.js';
import { KeyshedError } from '../../base/errors.js';
import type { KeyedStateStore, ListState } from '../../state/state-types.js';
import { copyValue } from '../../values/copy-value.js';

/** What a function knows about the task that runs it. Keyed state needs a keyed stream. */
export interface RuntimeContext extends KeyedStateStore {
  readonly jobName: string;
  /** The operator's name, or else its id. */
  readonly taskName: string;
  /** From 0. */
  readonly subtaskIndex: number;
  readonly parallelism: number;
  /** Those of `--param` or `setGlobalJobParameters`. */
  readonly parameters: Readonly<Record<string, string>>;
  /** A list that belongs to the task and to no key. Every checkpoint writes all of it, so keep it short. */
  getOperatorState<T>(name: string): ListState<T>;
}

/** The methods that make a function object a rich function. */
export interface Lifecycle {
  /** Called in each task before its first record, and again after a restart. It may be async. */
  open?(context: RuntimeContext): unknown;
  /** Called before each checkpoint, to put into operator state what the function holds in its fields. */
  snapshotState?(): void;
  /** Called however the task stops. It may be async. */
  close?(): unknown;
}

const CONTEXTS = new WeakMap<object, RuntimeContext>();

/** A base class for functions, as in Flink. An object with an `open` method is just as rich without it. */
export abstract class RichFunction implements Lifecycle {
  open(_context: RuntimeContext): unknown {
    return undefined;
  }

  getRuntimeContext(): RuntimeContext {
    const context = CONTEXTS.get(this);
    if (context) return context;
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      'A function has its runtime context only from open on, not in its constructor.',
    );
  }
}

export class PerTask<F> {
  /** @internal */
  constructor(readonly create: (context: RuntimeContext) => F) {}

  /** Carries the function's type for the compiler. It is never set. */
  declare readonly '~function': F;
}

/** A function that `create` makes anew in each task, as a lambda or as an object. */
export function perTask<F>(create: (context: RuntimeContext) => F): PerTask<F> {
  return new PerTask(checkFunction(create, 'The argument of perTask'));
}

/** An object with these methods, of which each task gets its own copy. A literal may have fields of its own. */
export type FunctionObject<Methods> = (Methods & Lifecycle) | (Methods & Lifecycle & Record<string, unknown>);

/** A function in any of its forms: a lambda, an object with a method of that name, or one made for each task. */
export type UserFunction<Method extends string, F, Others = unknown> =
  F | FunctionObject<Record<Method, F> & Others> | PerTask<F | FunctionObject<Record<Method, F> & Others>>;

/** A function with several methods, which is therefore always an object. */
export type UserObject<Methods> = FunctionObject<Methods> | PerTask<FunctionObject<Methods>>;

/** Whether the function can reach state, and so needs an id that stays the same. */
export function isRich(fn: unknown): boolean {
  return fn instanceof PerTask || (typeof fn === 'object' && typeof (fn as Lifecycle | null)?.open === 'function');
}

/** Checks a function when the job is built. A lambda may stand for an object with one method. */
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

/** A task's own instance. Plain data in an object's fields is copied; other objects, such as clients, are shared. */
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
