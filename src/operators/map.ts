import { synchronous } from '../base/synchronous.js';
import type { Operator, OperatorContext } from '../runtime/operator.js';

export function mapOperator<T, R>({ out }: OperatorContext<R>, map: (value: T) => R): Operator<T> {
  return { record: (value, timestamp) => out.record(synchronous(map(value)), timestamp) };
}
