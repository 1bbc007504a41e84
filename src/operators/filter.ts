import { synchronous } from '../base/synchronous.js';
import type { Channel, Operator, OperatorContext } from '../contracts/operator.js';
import { withOwnCode } from '../values/own-code.js';

// Each filter step compiles its own copy of this code, which cannot see imports. That is why `check` is a parameter.
const filtering = withOwnCode((keep: (value: never) => unknown, out: Channel<never>, check: typeof synchronous) => ({
  record(value: unknown, timestamp: number): void {
    const kept = keep(value as never);
    if (kept === true || (kept && check(kept))) out.record(value as never, timestamp);
  },
}));

export function filterOperator<T>({ id, out }: OperatorContext<T>, keep: (value: T) => unknown): Operator<T> {
  return filtering(id, keep, out, synchronous);
}
