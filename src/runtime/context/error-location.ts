import { KeyshedError, messageOf } from '../../base/errors.js';
import { sentence } from '../../contracts/bad-records.js';

/**
 * Wraps an error while it travels up a task's call stack, and collects where it happened: first the operator, then the
 * record. `inTask` unwraps it and puts those places into the message.
 */
class LocatedError extends Error {
  constructor(
    override readonly cause: unknown,
    readonly places: string[],
    readonly advice?: string,
  ) {
    super(messageOf(cause));
  }
}

/**
 * Marks an error as thrown by the operator with this label. An error that is already marked keeps its mark, because it
 * came from an operator further down the chain. `advice` is added to the end of the message.
 */
export function inOperator(error: unknown, label: string, advice?: string): Error {
  return error instanceof LocatedError ? error : new LocatedError(error, [label], advice);
}

/** Whether `inOperator` has already attributed the error to an operator. */
export function isBlamed(error: unknown): boolean {
  return error instanceof LocatedError;
}

/**
 * Adds the input record that was being processed to an operator's error. Other errors come from the source itself, and
 * already say where they happened.
 */
export function atRecord(error: unknown, where: () => string): unknown {
  if (error instanceof LocatedError) error.places.push(`at ${where()}`);
  return error;
}

/**
 * Returns the error that the user sees, whose message starts with the task, the operator and the record. An operator's
 * error that is not a KeyshedError gets the code FUNCTION_FAILED.
 */
export function inTask(error: unknown, label: string): unknown {
  const located = error instanceof LocatedError;
  const cause = located ? error.cause : error;
  const place = [label, ...(located ? error.places : [])].join(', ');
  const problem = located && error.advice ? `${sentence(messageOf(cause))} ${error.advice}` : messageOf(cause);
  if (cause instanceof KeyshedError)
    return new KeyshedError(cause.code, `${place}: ${problem}`, { cause: cause.cause });
  return located ? new KeyshedError('FUNCTION_FAILED', `${place}: ${problem}`, { cause }) : error;
}

/** Whether the error only says that a wait was cancelled through an AbortSignal, as when the job stops. */
export function isAbort(error: unknown): boolean {
  return error instanceof Error && error.name === 'AbortError';
}
