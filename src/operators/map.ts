import { synchronous } from '../base/synchronous.js';
import type { Channel, Operator, OperatorContext } from '../contracts/operator.js';
import { withOwnCode } from '../values/own-code.js';

type Result = Partial<PromiseLike<unknown>> | null | undefined;

// Each map step compiles its own copy of this code, which cannot see imports. That is why `check` is a parameter.
const mapping = withOwnCode((map: (value: never) => unknown, out: Channel<never>, check: typeof synchronous) => ({
  record(value: unknown, timestamp: number): void {
    const result = map(value as never) as Result;
    if (typeof result === 'object' && result?.then !== undefined) check(result);
    out.record(result as never, timestamp);
  },
}));

export function mapOperator<T, R>({ id, out }: OperatorContext<R>, map: (value: T) => R): Operator<T> {
  return mapping(id, map, out, synchronous);
}
