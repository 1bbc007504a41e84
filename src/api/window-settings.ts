import { invalidArgument } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';
import type { FunctionHost } from '../operators/functions/function-host.js';
import type { WindowEmitter } from '../operators/window/firing.js';
import { describeWindows, windowOperator } from '../operators/window/operator.js';
import type { WindowSpec } from '../operators/window/spec.js';
import type { GraphEdge, Traits } from '../plan/graph.js';
import { invalidPlan } from '../plan/validate.js';
import type { Evictor } from '../time/evictors.js';
import { EVENT_TIME } from '../time/timer-queue.js';
import { checkTrigger, type Trigger } from '../time/triggers.js';
import type { WindowAssigner } from '../time/window-assigners.js';
import type { AggregationSpec } from './aggregation-specs.js';
import type { JobBuilder } from './builder.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';

/** Makes, in each task, the WindowEmitter that turns a window's contents into results. */
export type EmitterFactory<Contents, R> = (
  host: FunctionHost,
  context: OperatorContext<R>,
) => WindowEmitter<Contents, R>;

interface BuildOptions<T> {
  /** Wraps the window operator, as joins do to tag the records of their two inputs. */
  readonly adapt?: (operator: Operator<T>) => Operator<never>;
  /** The results have the fields of the input records. */
  readonly keepsFields?: boolean;
}

/**
 * The settings that all windows share, including those of joins. The timestamp of a window's results is the window's
 * last millisecond.
 */
export abstract class WindowSettings<in out T> {
  /** @internal */
  protected spec: WindowSpec<T>;

  /** @internal */
  constructor(
    private readonly builder: JobBuilder,
    private readonly kind: string,
    private readonly edges: readonly GraphEdge[],
    assigner: WindowAssigner<T>,
    private readonly traits?: Traits,
  ) {
    if (typeof assigner?.assign !== 'function') {
      throw invalidArgument(
        'The argument of window',
        assigner,
        "an assigner, such as TumblingEventTimeWindows.of('1m')",
      );
    }
    this.spec = { assigner, allowedLateness: 0 };
  }

  /**
   * Sets when a window fires. The trigger replaces the default one and does not add to it: with a `CountTrigger`, a
   * time window no longer fires at its end.
   *
   * @example
   * ```ts
   * // An hourly total, with an early result for each minute of event time.
   * env
   *   .fromSource(scriptSource([{ value: ['tea', 1], timestamp: 0 }]))
   *   .keyBy(0)
   *   .window(TumblingEventTimeWindows.of('1h'))
   *   .trigger(ContinuousEventTimeTrigger.of('1m'))
   *   .sum(1);
   * ```
   */
  trigger<State>(trigger: Trigger<T, State>): this {
    const own = checkTrigger(trigger as Trigger<T>, 'The argument of trigger');
    if (this.spec.assigner.merges && !own.onMerge) throw this.cannotMerge('its trigger has no onMerge method');
    this.spec = { ...this.spec, trigger: own };
    return this;
  }

  /**
   * Sets an evictor, which removes records from a window each time that it fires. The window then stores every record,
   * even for `sum`, `reduce` and `aggregate`.
   */
  evictor(evictor: Evictor<T>): this {
    if (typeof (evictor?.evictBefore ?? evictor?.evictAfter) !== 'function') {
      throw invalidArgument('The argument of evictor', evictor, 'an evictor, such as CountEvictor.of(10)');
    }
    this.spec = { ...this.spec, evictor };
    return this;
  }

  /**
   * Keeps an event-time window for this much event time after its end. The default is 0.
   *
   * With the default trigger, each record that arrives in that time fires the window again, with all its records so
   * far. So whatever reads the results must replace the earlier result, and not add to it.
   *
   * @example
   * ```ts
   * const script = scriptSource([
   *   { value: 1, timestamp: 0 },
   *   { watermark: 10_000 },
   *   { value: 2, timestamp: 5000 },
   * ]);
   * const sums = env.fromSource(script).timeWindowAll('10s').allowedLateness('1m').sum(0);
   * console.log(await sums.executeAndCollect());
   * // Prints: [ 1, 3 ]
   * ```
   */
  allowedLateness(lateness: Duration): this {
    this.spec = { ...this.spec, allowedLateness: toMillis(lateness, 'The argument of allowedLateness') };
    return this;
  }

  /** @internal Adds the window operator. */
  protected build<Contents, R>(
    aggregation: AggregationSpec<T, Contents>,
    emitter: EmitterFactory<Contents, R>,
    { adapt = (operator) => operator, keepsFields }: BuildOptions<T> = {},
  ): SingleOutputStreamOperator<R> {
    const { spec } = this;
    if (spec.assigner.merges && !aggregation.merges && !spec.evictor) {
      throw this.cannotMerge(
        aggregation.kind === 'fold' ? 'fold cannot merge. Use aggregate' : 'its aggregate function has no merge method',
      );
    }
    return this.builder.transform<never, R>(
      this.kind,
      this.edges,
      (context, host) =>
        adapt(windowOperator(context, host, spec, aggregation.create(context, host), emitter(host, context))),
      {
        ...this.traits,
        keyed: true,
        hasSideOutputs: true,
        declarations: aggregation.declarations,
        pathInInput: (path, output) =>
          (output === undefined ? keepsFields : output === spec.lateTag?.id) ? path : undefined,
        stores: describeWindows(spec, aggregation.kind),
        timestamps: spec.assigner.domain === EVENT_TIME ? 'needs' : undefined,
      },
    );
  }

  private cannotMerge(reason: string): Error {
    return invalidPlan(`The ${this.kind} operator merges ${this.spec.assigner.description}, but ${reason}.`);
  }
}
