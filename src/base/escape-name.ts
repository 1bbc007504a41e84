import { createHash } from 'node:crypto';

/** The maximum length of an escaped name. A longer one is shortened, and ends with a hash of the whole text. */
export const LONGEST_NAME = 100;

/**
 * Escapes a user's text for use in a topic name or a Redis key. ASCII letters, digits and dashes are kept, and every
 * other byte becomes `_` and two hex digits. Different texts give different results, and no result contains a
 * separator, a brace or a wildcard.
 */
export function escapeName(text: string): string {
  const escaped = text.replace(/[^A-Za-z0-9-]+/gu, (run) => Buffer.from(run).toString('hex').replace(/../g, '_$&'));
  if (escaped.length <= LONGEST_NAME) return escaped;
  return `${escaped.slice(0, LONGEST_NAME - 34)}__${createHash('sha256').update(text).digest('hex').slice(0, 32)}`;
}
