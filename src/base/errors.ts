/** The codes of KeyshedError, which stay the same across releases. docs/errors.md explains each, and its remedy. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_PLAN'
  | 'INVALID_KEY'
  | 'INVALID_TIMESTAMP'
  | 'FIELD_MISSING'
  | 'UNSUPPORTED_VALUE'
  | 'FUNCTION_FAILED'
  | 'MALFORMED_RECORD'
  | 'RECORD_TOO_LARGE'
  | 'FILE_UNREADABLE'
  | 'FILE_UNWRITABLE'
  | 'INPUT_CHANGED'
  | 'INPUT_LOST'
  | 'TOPIC_MISSING'
  | 'WRONG_PARTITION'
  | 'LAYOUT_MISMATCH'
  | 'PLAN_MISMATCH'
  | 'STATE_LOST'
  | 'UNKNOWN_FORMAT'
  | 'CORRUPT_DATA'
  | 'FENCED'
  | 'STOP_TIMED_OUT'
  | 'JOB_MISSING'
  | 'JOB_RUNNING'
  | 'JOB_NOT_RUNNING'
  | 'KAFKA_UNAVAILABLE'
  | 'KAFKA_REFUSED'
  | 'REDIS_UNAVAILABLE'
  | 'REDIS_REFUSED'
  | 'REGISTRY_REFUSED';

/**
 * The class of the errors that Keyshed raises. The message says what happened, where, and what to do. In a program,
 * test `code` and not the message.
 *
 * @example
 * ```ts
 * try {
 *   await env
 *     .fromElements('oops')
 *     .map((line) => JSON.parse(line))
 *     .executeAndCollect();
 * } catch (error) {
 *   if (error instanceof KeyshedError) console.log(error.code);
 * }
 * // Prints: FUNCTION_FAILED
 * ```
 */
export class KeyshedError extends Error {
  /** Always `'KeyshedError'`. */
  override readonly name = 'KeyshedError';

  /** Makes an error with a code and a message. */
  constructor(
    /** The kind of failure, which stays the same across releases. docs/errors.md explains each code. */
    readonly code: ErrorCode,
    message: string,
    options?: {
      /** The error that led to this one. */
      cause?: unknown;
    },
  ) {
    super(message, options);
  }
}

/** Whether `error` is a KeyshedError with one of the codes. */
export function hasCode(error: unknown, ...codes: ErrorCode[]): error is KeyshedError {
  return error instanceof KeyshedError && codes.includes(error.code);
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
