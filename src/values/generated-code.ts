/**
 * Compiles a function, or gives undefined in a process that forbids that. Users' text may enter `body` only through
 * `literalName` and `JSON.stringify`.
 */
export function generate<F>(parameters: readonly string[], body: string): F | undefined {
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
    return new Function(...parameters, `'use strict';\n${body}`) as F;
  } catch (error) {
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}

/** A field's name in an object literal. A plain `"__proto__":` would set the prototype, not a field. */
export function literalName(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

/** Compiling costs as much as thousands of records, so it is for shapes that come again and again. */
export const USES_BEFORE_COMPILING = 64;
