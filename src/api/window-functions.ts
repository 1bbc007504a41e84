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

/** A window never fires empty. */
type Contents<T> = [T, ...T[]];

type Apply<T, R, Keys extends unknown[]> = Keys extends [infer K]
  ? (key: K, window: TimeWindow, values: Contents<T>, out: Collector<R>) => Results<R>
  : (window: TimeWindow, values: Contents<T>, out: Collector<R>) => Results<R>;
type Process<T, R, Keys extends unknown[]> = Keys extends [infer K]
  ? (key: K, context: WindowContext, values: Contents<T>, out: Collector<R>) => Results<R>
  : (context: WindowContext, values: Contents<T>, out: Collector<R>) => Results<R>;

interface Clearing {
  /** Called when the window is removed. Its windowState is cleared in any case. */
  clear?(context: WindowContext): void;
}

/** `call` keeps the compiler from taking a lambda, which inherits an `apply` too, for such an object. */
type Applying<F> =
  F | FunctionObject<{ apply: F; call?: undefined }> | PerTask<F | FunctionObject<{ apply: F; call?: undefined }>>;
type Processing<F> = FunctionObject<{ process: F } & Clearing>;

/** `(key, window, values, out)` */
export type WindowFunction<T, R, K> = Applying<Apply<T, R, [key: K]>>;
/** `(window, values, out)` */
export type AllWindowFunction<T, R> = Applying<Apply<T, R, []>>;
/** `(key, context, values, out)` */
export type ProcessWindowFunction<T, R, K> = UserFunction<'process', Process<T, R, [key: K]>, Clearing>;
/** `(context, values, out)` */
export type ProcessAllWindowFunction<T, R> = UserFunction<'process', Process<T, R, []>, Clearing>;

/** What may follow reduce, fold or aggregate: a function as for `apply`, or an object with a method as for `process`. */
export type Finishing<V, R, Keys extends unknown[]> =
  Applying<Apply<V, R, Keys>> | Processing<Process<V, R, Keys>> | PerTask<Processing<Process<V, R, Keys>>>;

type AnyWindowFunction = (...args: unknown[]) => Results<never>;

/** Puts any of the above into the operator's one shape. A lambda counts as the method `preferred`. */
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
        const about = method === 'process' ? context : context.window;
        return withKey
          ? own[method]!(key, about, valuesOf(contents), out)
          : own[method]!(about, valuesOf(contents), out);
      },
      clear: own.clear?.bind(own),
    };
  };
}
