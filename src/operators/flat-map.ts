import type { Results } from '../base/inference.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';
import { type Collector, StampingCollector } from './functions/collector.js';

export function flatMapOperator<T, R>(
  { out }: OperatorContext<R>,
  flatMap: (value: T, out: Collector<R>) => Results<R>,
): Operator<T> {
  const collector = new StampingCollector(out);
  return {
    record(value, timestamp): void {
      collector.begin(timestamp);
      collector.collectReturned(flatMap(value, collector));
    },
  };
}
