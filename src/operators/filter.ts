import type { Operator, OperatorContext } from '../runtime/operator.js';
import { synchronous } from './synchronous.js';

export function filterOperator<T>({ out }: OperatorContext<T>, keep: (value: T) => unknown): Operator<T> {
  return {
    record(value, timestamp): void {
      if (synchronous(keep(value))) out.record(value, timestamp);
    },
  };
}
