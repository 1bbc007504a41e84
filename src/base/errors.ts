/** Stable names for what can go wrong. docs/errors.md gives the meaning and the remedy of each. */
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

/** Every error that Keyshed raises: a stable code, and a message that says what happened, where, and what to do. */
export class KeyshedError extends Error {
  override readonly name = 'KeyshedError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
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
