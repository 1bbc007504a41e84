import { MAX_DEPTH } from '../../src/values/copy-value.js';

/** The same limit as for state and exchanges, so a record that was decoded cannot fail later because of its depth. */
export const MAX_NESTING = MAX_DEPTH;

/** The most digits in an integer or a decimal. It is limited because parsing a bigint takes more than linear time. */
export const MAX_DIGITS = 1000;

export class TooDeep extends Error {
  constructor(subject: string) {
    super(`${subject} is nested more than ${MAX_NESTING} levels deep, which is the limit`);
  }
}
