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

export type EmitterFactory<Contents, R> = (
  host: FunctionHost,
  context: OperatorContext<R>,
) => WindowEmitter<Contents, R>;

/** Windows that are being set up. Each result that they give carries its window's last millisecond as its timestamp. */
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

  /** Replaces the assigner's own rule for when a window fires. */
  trigger<State>(trigger: Trigger<T, State>): this {
    const own = checkTrigger(trigger as Trigger<T>, 'The argument of trigger');
    if (this.spec.assigner.merges && !own.onMerge) throw this.cannotMerge('its trigger has no onMerge method');
    this.spec = { ...this.spec, trigger: own };
    return this;
  }

  /** With an evictor a window keeps all its records, also for reduce and aggregate. */
  evictor(evictor: Evictor<T>): this {
    if (typeof (evictor?.evictBefore ?? evictor?.evictAfter) !== 'function') {
      throw invalidArgument('The argument of evictor', evictor, 'an evictor, such as CountEvictor.of(10)');
    }
    this.spec = { ...this.spec, evictor };
    return this;
  }

  /** Keeps an event-time window this long after its end. By default each record in that time fires it again. */
  allowedLateness(lateness: Duration): this {
    this.spec = { ...this.spec, allowedLateness: toMillis(lateness, 'The argument of allowedLateness') };
    return this;
  }

  /** @internal `adapt` may put something before the operator. */
  protected build<Contents, R>(
    aggregation: AggregationSpec<T, Contents>,
    emitter: EmitterFactory<Contents, R>,
    adapt = (operator: Operator<T>): Operator<never> => operator,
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
        stores: describeWindows(spec, aggregation.kind),
        timestamps: spec.assigner.domain === EVENT_TIME ? 'needs' : undefined,
      },
    );
  }

  private cannotMerge(reason: string): Error {
    return invalidPlan(`The ${this.kind} operator merges ${this.spec.assigner.description}, but ${reason}.`);
  }
}
