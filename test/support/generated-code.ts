// Generated code gives the same results as the shared code that it replaces, so no result shows which of the two ran.
import { onTestFinished, vi } from 'vitest';
import { USES_BEFORE_COMPILING } from '../../src/values/generated-code.js';

/**
 * Passes records of one shape to `use` until the shape counts as common. Returns whether generated code read the first
 * record and the last. `name` is the record's only field, and must be one that no other test in the file uses.
 */
export function readByGeneratedCode(name: string, use: (record: object) => unknown): { first: boolean; last: boolean } {
  const generated: boolean[] = [];
  const record = {
    get [name](): number {
      const [, , caller] = new Error().stack!.split('\n');
      generated.push(caller!.includes('eval at generate'));
      return 1;
    },
  };
  for (let uses = 0; uses <= USES_BEFORE_COMPILING; uses++) use(record);
  return { first: generated[0]!, last: generated.at(-1)! };
}

/** Acts as `node --disallow-code-generation-from-strings` until the test ends. The mock counts the refused attempts. */
export function forbidGeneratedCode(): () => never {
  const construct = vi.fn((): never => {
    throw new EvalError('Code generation from strings disallowed for this context');
  });
  vi.stubGlobal('Function', new Proxy(Function, { construct }));
  onTestFinished(() => void vi.unstubAllGlobals());
  return construct;
}
