import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Accumulation } from '../aggregation/aggregation.js';
import type { FunctionHost } from '../functions/function-host.js';
import { tolerantAccumulation } from './bad-record-guard.js';
import { accumulatedContents, evictingContents } from './contents.js';
import { Firing, type WindowEmitter } from './firing.js';
import { sessionWindowOperator } from './plain-sessions.js';
import { slidingWindowOperator } from './sliding.js';
import { firesOnce, type WindowSpec } from './spec.js';
import { TriggeredWindows } from './triggered.js';
import { tumblingWindowOperator } from './tumbling.js';

export function windowOperator<T, Contents, R>(
  context: OperatorContext<R>,
  host: FunctionHost,
  spec: WindowSpec<T>,
  given: Accumulation<T, Contents>,
  emitter: WindowEmitter<Contents, R>,
): Operator<T> {
  const accumulation = context.tolerate ? tolerantAccumulation(given, context.tolerate) : given;
  const firing = new Firing(context, host, emitter, Boolean(spec.assigner.merges));
  if (firesOnce(spec)) {
    const { period, slides, merges } = spec.assigner;
    if (period) return tumblingWindowOperator(context, spec, accumulation, firing);
    if (slides) return slidingWindowOperator(context, spec, accumulation, firing);
    if (merges) return sessionWindowOperator(context, spec, accumulation, firing);
  }
  const { state } = context;
  const contents = spec.evictor
    ? evictingContents(state, accumulation, spec.evictor)
    : accumulatedContents(state, accumulation);
  return new TriggeredWindows(context, spec, contents, firing);
}

/** Describes what `windowOperator` stores. `gathering` is how a window gathers its records: `reduce`, `list`… */
export function describeWindows<T>(spec: WindowSpec<T>, gathering: string): string {
  const options = [
    spec.trigger && 'a trigger',
    spec.evictor && 'an evictor',
    spec.allowedLateness > 0 && `lateness ${spec.allowedLateness} ms`,
  ];
  return [spec.assigner.description, ...options.filter(Boolean), gathering].join(', ');
}
