import type { OrTuple, Results } from '../base/inference.js';
import { synchronous } from '../base/synchronous.js';
import type { Operator } from '../contracts/operator.js';
import type { KeyPath } from '../keys/field-path-types.js';
import type { AnyKeyType, Key, KeyType } from '../keys/key-type.js';
import type { Collector } from '../operators/functions/collector.js';
import { checkUserFunction, type UserFunction } from '../operators/functions/user-functions.js';
import type { GraphEdge } from '../plan/graph.js';
import type { WindowAssigner } from '../time/window-assigners.js';
import { keepingAll } from './aggregation-specs.js';
import type { JobBuilder } from './builder.js';
import { bothInputs, keyedBy, keyOf } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';
import type { FindAsync, FindField, NotAsync, OnlyIfFound, UnlessFound } from './refusals.js';
import { type EmitterFactory, WindowSettings } from './window-settings.js';

/** A record of either stream of a window join, as the window's assigner, trigger and evictor see it. */
type Tagged<L, R> =
  | {
      /** A record of the left stream, on which `join` or `coGroup` was called. */
      readonly left: L;
    }
  | {
      /** A record of the right stream, which was the argument of `join` or `coGroup`. */
      readonly right: R;
    };

/** Gets the records of both streams for one key and window. One of the two arrays may be empty. */
type CoGroup<L, R, Out> = (lefts: L[], rights: R[], out: Collector<Out>) => Results<Out>;

/** The first step of `join` and `coGroup`, which asks for the key of the left stream. */
export interface Where<in out L, in out R, in out Windowed> {
  /** Sets the key of the left stream (the one on which you called `join` or `coGroup`) with a function. */
  where<K extends Key, Field = never>(
    selector: ((value: L) => K) | FindField<Field>,
    ...type: UnlessFound<Field, [type?: KeyType<K>]>
  ): EqualTo<L, R, K, Windowed>;
  /** Sets the key of the left stream (the one on which you called `join` or `coGroup`) to one of its fields. */
  where(field: KeyPath<L>, type?: AnyKeyType): EqualTo<L, R, Key, Windowed>;
}

/** The second step of `join` and `coGroup`, which asks for the key of the right stream. */
interface EqualTo<in out L, in out R, in out K, in out Windowed> {
  /** Sets the key of the right stream, as a function or a field. `type` defaults to the one given to `where`. */
  equalTo(
    key: ((value: R) => K) | KeyPath<R>,
    type?: AnyKeyType,
  ): {
    /** Sets the windows. Records meet only if they have the same key and fall into the same window. */
    window(assigner: WindowAssigner<Tagged<L, R>>): Windowed;
  };
}

/** Builds the chain `where(…).equalTo(…).window(…)`, which ends in an instance of `Windowed`. */
export function whereStep<L, R, Windowed>(
  left: RecordStream<L>,
  right: RecordStream<R>,
  Windowed: new (builder: JobBuilder, edges: readonly GraphEdge[], assigner: WindowAssigner<Tagged<L, R>>) => Windowed,
): Where<L, R, Windowed> {
  const where = (...args: unknown[]): EqualTo<L, R, Key, Windowed> => {
    const first = keyedBy(left.edges, keyOf('where', args, left.edges));
    return {
      equalTo(key, type = args[1] as AnyKeyType | undefined) {
        const edges = bothInputs(first, keyedBy(right.edges, keyOf('equalTo', [key, type], right.edges)));
        return { window: (assigner) => new Windowed(left.builder, edges, assigner) };
      },
    };
  };
  return { where };
}

/** What `join` and `coGroup` share: one ordinary window operator over the tagged records of both streams. */
abstract class PairedWindows<in out L, in out R> extends WindowSettings<Tagged<L, R>> {
  /** @internal */
  protected overBoth<Out>(emitter: EmitterFactory<[lefts: L[], rights: R[]], Out>): SingleOutputStreamOperator<Out> {
    const splitBySide: EmitterFactory<Tagged<L, R>[], Out> = (host, context) => {
      const { emit } = emitter(host, context);
      return {
        emit(key, window, all, out) {
          const sides: [L[], R[]] = [[], []];
          for (const tagged of all) {
            if ('left' in tagged) sides[0].push(tagged.left);
            else sides[1].push(tagged.right);
          }
          return emit(key, window, sides, out);
        },
      };
    };
    const adapt = (windows: Operator<Tagged<L, R>>): Operator<L> => ({
      handlesBadRecords: true,
      record: (left, timestamp) => windows.record({ left }, timestamp),
      second: { record: (right, timestamp) => windows.record({ right: right as R }, timestamp) },
      timer: (...timer) => windows.timer!(...timer),
    });
    return this.build(keepingAll(), splitBySide, { adapt });
  }
}

/** The windows of a `coGroup`. Finish them with `apply`. */
export class CoGroupedStreams<in out L, in out R> extends PairedWindows<L, R> {
  /** @internal */
  constructor(builder: JobBuilder, edges: readonly GraphEdge[], assigner: WindowAssigner<Tagged<L, R>>) {
    super(builder, 'coGroup', edges, assigner);
  }

  /**
   * Calls `fn` as `(lefts, rights, out)` for each key when its window fires. One of the two arrays may be empty. The
   * function returns its results as an array, or passes each to `out.collect`.
   */
  apply<Out>(fn: UserFunction<'coGroup', CoGroup<L, R, Out>>): SingleOutputStreamOperator<Out> {
    checkUserFunction(fn, 'The coGroup function', 'coGroup');
    return this.overBoth<Out>((host) => {
      const coGroup = host.lambda<CoGroup<L, R, Out>>(fn, 'coGroup');
      return { emit: (_key, _window, [lefts, rights], out) => coGroup(lefts, rights, out) };
    });
  }
}

/** The windows of a `join`. Finish them with `apply`. */
export class JoinedStreams<in out L, in out R> extends PairedWindows<L, R> {
  /** @internal */
  constructor(builder: JobBuilder, edges: readonly GraphEdge[], assigner: WindowAssigner<Tagged<L, R>>) {
    super(builder, 'join', edges, assigner);
  }

  /**
   * When a window fires, calls `fn` for each pair of a left and a right record with the same key. Each call returns one
   * result. A record with no partner gives no call: to see those too, use `coGroup`.
   */
  apply<Out, Async = never>(
    fn: UserFunction<'join', (left: L, right: R) => OrTuple<Out>> | FindAsync<Async, 'join', [left: L, right: R]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<Out>;
  /** Refuses a function that returns a promise. To await something, use `AsyncDataStream`. */
  apply<Async = never>(fn: NotAsync<Async, 'join', [left: L, right: R]>, ...none: OnlyIfFound<Async>): never;
  apply<Out>(fn: UserFunction<'join', (left: L, right: R) => OrTuple<Out>>): SingleOutputStreamOperator<Out> {
    checkUserFunction(fn, 'The join function', 'join');
    return this.overBoth<Out>((host, { values }) => {
      const join = host.lambda<(left: L, right: R) => Out>(fn, 'join');
      return {
        emit(_key, _window, [lefts, rights], out): void {
          for (const left of lefts)
            for (const right of rights) out.collect(synchronous(join(values.copy(left), values.copy(right))));
        },
      };
    });
  }
}
