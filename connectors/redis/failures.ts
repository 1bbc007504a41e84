// Errors of ioredis stop here, and are never kept as a cause: they carry the command, which may hold the password.
import { KeyshedError, messageOf } from '../../src/base/errors.js';

/** Replies that a restart, a failover, a resharding or an operator can end. Any other reply error is final. */
const PASSING =
  /^(LOADING|BUSY|OOM|READONLY|MASTERDOWN|MISCONF|NOREPLICAS|TRYAGAIN|CLUSTERDOWN|ERR max number of clients)\b/;

/**
 * A failure that may pass. A running job waits out all kinds. At the start only `busy` is waited out, as the others
 * more likely come from a wrong URL.
 */
export class Outage extends Error {
  constructor(
    readonly kind: 'unreachable' | 'turned away' | 'busy',
    readonly address: string,
    reason: string,
  ) {
    super(reason);
  }
}

export function refusal(address: string, problem: string): KeyshedError {
  return new KeyshedError('REDIS_REFUSED', `Redis at ${address} ${problem}`);
}

/** What the failure of a request means. */
export function failureOf(address: string, error: unknown): Outage | KeyshedError {
  if (!isReply(error)) return new Outage('unreachable', address, reasonOf(error));
  if (PASSING.test(error.message)) return new Outage('busy', address, reasonOf(error));
  return refusal(address, `refused a request: ${reasonOf(error)}.`);
}

export function isReply(error: unknown): error is Error {
  return error instanceof Error && error.name === 'ReplyError';
}

/** Whether the server lacks the command, or keeps it from this user, as hosted ones do. */
export function isWithheld(reply: unknown): boolean {
  return isReply(reply) && /^(NOPERM|ERR)\b/.test(reply.message) && !PASSING.test(reply.message);
}

/** A failure to connect to a name with several addresses has a code and no message. */
export function reasonOf(error: unknown): string {
  const text = messageOf(error) || String((error as { code?: unknown }).code);
  return text.replace(/, with args beginning with.*/s, '').replace(/\.?\s*$/, '');
}
