import type { Results } from '../base/inference.js';
import type { Collector } from '../operators/functions/collector.js';
import type { FunctionHost } from '../operators/functions/function-host.js';
import {
  checkUserFunction,
  type FunctionObject,
  PerTask,
  type UserFunction,
} from '../operators/functions/user-functions.js';
import type { WindowContext, WindowEmitter } from '../operators/window/firing.js';
import type { TimeWindow } from '../time/window.js';

/** The records of a window. There is at least one, since an empty window never fires. */
type Contents<T> = [T, ...T[]];

/** The signature of a function for `apply`. `Keys` is `[key]` for keyed windows, and `[]` for `windowAll`. */
type Apply<T, R, Keys extends unknown[]> = Keys extends [infer K]
  ? (key: K, window: TimeWindow, values: Contents<T>, out: Collector<R>) => Results<R>
  : (window: TimeWindow, values: Contents<T>, out: Collector<R>) => Results<R>;
/** The signature of a function for `process`, which gets a context in place of the window. */
type Process<T, R, Keys extends unknown[]> = Keys extends [infer K]
  ? (key: K, context: WindowContext, values: Contents<T>, out: Collector<R>) => Results<R>
  : (context: WindowContext, values: Contents<T>, out: Collector<R>) => Results<R>;

/** The optional method of a `process` window function that is given as an object. */
interface Clearing {
  /** Called when the window is removed. Its `windowState` is cleared whether or not you have this method. */
  clear?(context: WindowContext): void;
}

/** A window function that is given as an object. */
type WithApply<F> = {
  /** Called when a window fires, with the window and its records. */
  apply: F;
  /** Never set. Every plain function has `apply` and `call` methods, so this keeps one from matching this type. */
  call?: undefined;
};

/** The forms that the function for `apply` may take. */
type Applying<F> = F | FunctionObject<WithApply<F>> | PerTask<F | FunctionObject<WithApply<F>>>;
/** A window function that is given as an object with a `process` method. */
type Processing<F> = FunctionObject<
  {
    /** Called when a window fires, with a context and the window's records. */
    process: F;
  } & Clearing
>;

/**
 * The argument of a keyed window's `apply`: a function `(key, window, values, out)`, or an object with such an `apply`
 * method.
 */
export type WindowFunction<T, R, K> = Applying<Apply<T, R, [key: K]>>;
/**
 * The argument of `apply` after `windowAll`: a function `(window, values, out)`, or an object with such an `apply`
 * method.
 */
export type AllWindowFunction<T, R> = Applying<Apply<T, R, []>>;
/**
 * The argument of a keyed window's `process`: a function `(key, context, values, out)`, or an object with such a
 * `process` method.
 */
export type ProcessWindowFunction<T, R, K> = UserFunction<'process', Process<T, R, [key: K]>, Clearing>;
/**
 * The argument of `process` after `windowAll`: a function `(context, values, out)`, or an object with such a `process`
 * method.
 */
export type ProcessAllWindowFunction<T, R> = UserFunction<'process', Process<T, R, []>, Clearing>;

/**
 * The window function that `reduce`, `fold` and `aggregate` may take as a last argument. Its `values` hold one element,
 * the window's result. A plain function is called as for `apply`. To get a context, pass an object with a `process`
 * method.
 */
export type Finishing<V, R, Keys extends unknown[]> =
  Applying<Apply<V, R, Keys>> | Processing<Process<V, R, Keys>> | PerTask<Processing<Process<V, R, Keys>>>;

type AnyWindowFunction = (...args: unknown[]) => Results<never>;

/**
 * Adapts any form of window function to the WindowEmitter that the window operator calls. A plain function is called as
 * the method that `preferred` names.
 */
export function emitterOf<V, R>(
  fn: unknown,
  preferred: 'apply' | 'process',
  withKey: boolean,
  valuesOf: (contents: V) => unknown[],
): (host: FunctionHost) => WindowEmitter<V, R> {
  const methodOf = (own: unknown): string =>
    typeof own === 'object' && own !== null && 'process' in own ? 'process' : preferred;
  if (!(fn instanceof PerTask)) checkUserFunction(fn, 'The window function', methodOf(fn));
  return (host) => {
    const own = host.objectWith<Record<string, AnyWindowFunction> & Clearing>(fn, (instance) => [methodOf(instance)]);
    const method = methodOf(own);
    return {
      emit(key, context, contents, out): Results<R> {
        const contextOrWindow = method === 'process' ? context : context.window;
        return withKey
          ? own[method]!(key, contextOrWindow, valuesOf(contents), out)
          : own[method]!(contextOrWindow, valuesOf(contents), out);
      },
      clear: own.clear?.bind(own),
    };
  };
}
