import { MAX_DEPTH } from '../../src/values/copy-value.js';

/** That of state and exchanges, so a record that was read cannot fail later for its depth. */
export const MAX_NESTING = MAX_DEPTH;

/** Turning digits into a bigint takes more than linear time. */
export const MAX_DIGITS = 1000;

export class TooDeep extends Error {
  constructor(subject: string) {
    super(`${subject} is nested more than ${MAX_NESTING} levels deep, which is the limit`);
  }
}
