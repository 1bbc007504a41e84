import { type ErrorCode, KeyshedError } from './errors.js';

/**
 * An error that shows a mistake in the user's program. No record is to blame, so the job stops even if the user chose
 * to skip bad records or to send them to a dead-letter topic.
 */
export class Mistake extends KeyshedError {
  constructor(message: string, code: ErrorCode = 'FUNCTION_FAILED') {
    super(code, message);
  }
}

/** V8's messages for the TypeErrors that no data can cause. */
const FAULTY_CODE = /^Assignment to constant variable|^Class constructor .* cannot be invoked without 'new'/;

/**
 * Whether an error shows a mistake in the program. Most TypeErrors do not, because a record with a missing or odd field
 * causes the same ones as a typo does.
 */
export function isMistake(error: unknown): boolean {
  if (error instanceof Mistake || error instanceof ReferenceError) return true;
  return error instanceof TypeError && FAULTY_CODE.test(error.message);
}

/** Runs checks of arguments that come from the program and not from a record. What they refuse is a Mistake. */
export function checkProgram<R>(checks: () => R): R {
  try {
    return checks();
  } catch (error) {
    throw error instanceof KeyshedError ? new Mistake(error.message, error.code) : error;
  }
}

/**
 * The error for a function whose result has the wrong shape. A function such as `(order) => order.items` passes on what
 * the record holds. So once the function has returned the right shape, a wrong one is blamed on the record.
 */
export function wrongShape(message: string, hasReturnedRightShape: boolean): Error {
  return hasReturnedRightShape ? new TypeError(message) : new Mistake(message);
}

/**
 * Whether a value that was refused as a key or a time shows that the program forgot to convert or to call something.
 * Damaged input can hold null, text or an object in place of a number, but it does not hold a Date or a function.
 */
export function isUnconverted(value: unknown): boolean {
  return value instanceof Date || typeof value === 'function';
}
