/**
 * Compiles a function from source text. Returns undefined if the process forbids generating code, so every caller needs
 * a fallback.
 *
 * To prevent code injection, text that comes from users may be put into `body` only through `literalName` or
 * `JSON.stringify`.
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

/** Writes a field's name for an object literal. A plain `"__proto__":` would set the prototype instead of a field. */
export function literalName(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

/**
 * Code is generated for a shape only after this many uses, because compiling takes as long as processing thousands of
 * records.
 */
export const USES_BEFORE_COMPILING = 64;
