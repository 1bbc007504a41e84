import type { KeyshedError } from '../../../../src/base/errors.js';

/**
 * A failure that a wrong setting and an outage both can cause, such as a connection that closes in mid-handshake.
 * A running job waits it out. At the start the setting is likelier, and `atStart` is thrown.
 */
export class DoubtfulFault extends Error {
  constructor(
    reason: string,
    readonly atStart: KeyshedError,
  ) {
    super(reason);
  }
}
