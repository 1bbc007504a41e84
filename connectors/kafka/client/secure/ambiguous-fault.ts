import type { KeyshedError } from '../../../../src/base/errors.js';

/**
 * A failure that either a wrong setting or an outage can cause, such as a connection that closes during the handshake.
 * A running job treats it as an outage and retries. On the first connection a wrong setting is more likely, so
 * `atStart` is thrown.
 */
export class AmbiguousFault extends Error {
  constructor(
    reason: string,
    readonly atStart: KeyshedError,
  ) {
    super(reason);
  }
}
