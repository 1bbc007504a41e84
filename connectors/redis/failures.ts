// Translates the errors of ioredis. They are never passed on or kept as a cause, because they include the command,
// which may contain the password.
import { KeyshedError, messageOf } from '../../src/base/errors.js';

/**
 * Error replies that can stop after a restart, a failover, a resharding or an administrator's action. Any other is
 * permanent.
 */
const TRANSIENT_REPLY =
  /^(LOADING|BUSY|OOM|READONLY|MASTERDOWN|MISCONF|NOREPLICAS|TRYAGAIN|CLUSTERDOWN|ERR max number of clients)\b/;

/**
 * A failure that may be temporary. A running job retries after every kind. While it first connects, it retries only
 * after `busy`, because the other kinds then more likely mean a wrong URL.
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

/** Classifies a request's error as an Outage, which is retried, or as a permanent REDIS_REFUSED. */
export function failureOf(address: string, error: unknown): Outage | KeyshedError {
  if (!isReply(error)) return new Outage('unreachable', address, reasonOf(error));
  if (TRANSIENT_REPLY.test(error.message)) return new Outage('busy', address, reasonOf(error));
  return refusal(address, `refused a request: ${reasonOf(error)}.`);
}

/** Whether the value is an error reply from the server, as opposed to a failure of the connection. */
export function isReply(error: unknown): error is Error {
  return error instanceof Error && error.name === 'ReplyError';
}

/** Whether a reply says that the server lacks the command or forbids it to this user, as hosted services often do. */
export function isWithheld(reply: unknown): boolean {
  return isReply(reply) && /^(NOPERM|ERR)\b/.test(reply.message) && !TRANSIENT_REPLY.test(reply.message);
}

/**
 * Returns an error's text without the command's arguments. It falls back on the error's code, because a failed
 * connection to a host name with several addresses has no message.
 */
export function reasonOf(error: unknown): string {
  const text = messageOf(error) || String((error as { code?: unknown }).code);
  return text.replace(/, with args beginning with.*/s, '').replace(/\.?\s*$/, '');
}
