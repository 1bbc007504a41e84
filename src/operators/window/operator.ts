import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import type { FunctionHost } from '../functions/function-host.js';
import { guardedAggregation } from './bad-record-guard.js';
import { accumulatedContents, evictingContents } from './contents.js';
import { Firing, type WindowEmitter } from './firing.js';
import { sessionWindowOperator } from './plain-sessions.js';
import { slidingWindowOperator } from './sliding.js';
import { firesOnce, type WindowSpec } from './spec.js';
import { TriggeredWindows } from './triggered.js';
import { tumblingWindowOperator } from './tumbling.js';

/**
 * Chooses the implementation for a window operator. Tumbling, sliding and session windows that fire only once each have
 * a fast one. TriggeredWindows handles every other case.
 */
export function windowOperator<T, Contents, R>(
  context: OperatorContext<R>,
  host: FunctionHost,
  spec: WindowSpec<T>,
  given: Aggregation<T, Contents>,
  emitter: WindowEmitter<Contents, R>,
): Operator<T> {
  const aggregation = context.handleBadRecord ? guardedAggregation(given, context.handleBadRecord) : given;
  const firing = new Firing(context, host, emitter, Boolean(spec.assigner.merges));
  if (firesOnce(spec)) {
    const { period, slides, merges } = spec.assigner;
    if (period) return tumblingWindowOperator(context, spec, aggregation, firing);
    if (slides) return slidingWindowOperator(context, spec, aggregation, firing);
    if (merges) return sessionWindowOperator(context, spec, aggregation, firing);
  }
  const { state } = context;
  const contents = spec.evictor
    ? evictingContents(state, aggregation, spec.evictor)
    : accumulatedContents(state, aggregation);
  return new TriggeredWindows(context, spec, contents, firing);
}

/**
 * Describes what `windowOperator` stores, for the manifest. `aggregation` is the aggregation's kind, such as `reduce`.
 */
export function describeWindows<T>(spec: WindowSpec<T>, aggregation: string): string {
  const options = [
    spec.trigger && 'a trigger',
    spec.evictor && 'an evictor',
    spec.allowedLateness > 0 && `lateness ${spec.allowedLateness} ms`,
  ];
  return [spec.assigner.description, ...options.filter(Boolean), aggregation].join(', ');
}
