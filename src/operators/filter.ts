import { synchronous } from '../base/synchronous.js';
import type { Operator, OperatorContext } from '../runtime/operator.js';

export function filterOperator<T>({ out }: OperatorContext<T>, keep: (value: T) => unknown): Operator<T> {
  return {
    record(value, timestamp): void {
      if (synchronous(keep(value))) out.record(value, timestamp);
    },
  };
}
