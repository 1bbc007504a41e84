import { KeyshedError, messageOf } from '../../base/errors.js';

/** An error on its way out of a task, gathering the places that it passes, innermost last. */
class Located extends Error {
  constructor(
    override readonly cause: unknown,
    readonly places: string[],
  ) {
    super(messageOf(cause));
  }
}

/** Blames the operator, unless one further down the chain is to blame. */
export function inOperator(error: unknown, label: string): Error {
  return error instanceof Located ? error : new Located(error, [label]);
}

export function isBlamed(error: unknown): boolean {
  return error instanceof Located;
}

/** Adds the record that was being processed, if an operator failed. A source's own errors name their place. */
export function atRecord(error: unknown, where: () => string): unknown {
  if (error instanceof Located) error.places.push(`at ${where()}`);
  return error;
}

/** The error as the user gets it: with the task, the operator and the record before its message. */
export function inTask(error: unknown, label: string): unknown {
  const located = error instanceof Located;
  const cause = located ? error.cause : error;
  const place = [label, ...(located ? error.places : [])].join(', ');
  if (cause instanceof KeyshedError)
    return new KeyshedError(cause.code, `${place}: ${cause.message}`, { cause: cause.cause });
  return located ? new KeyshedError('FUNCTION_FAILED', `${place}: ${messageOf(cause)}`, { cause }) : error;
}

/** Whether a wait ended because the job stops. */
export function isAbort(error: unknown): boolean {
  return error instanceof Error && error.name === 'AbortError';
}
