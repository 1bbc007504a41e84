import { createHash } from 'node:crypto';

/** A longer name is cut to this length, and ends with a hash of the whole text. */
export const LONGEST_NAME = 100;

/**
 * A user's text as part of a topic name or a Redis key: letters, digits and dashes stay, and every other byte becomes
 * `_` and two hex digits. Different texts never meet, and none can bring a separator, a brace or a wildcard.
 */
export function escapeName(text: string): string {
  const escaped = text.replace(/[^A-Za-z0-9-]+/gu, (run) => Buffer.from(run).toString('hex').replace(/../g, '_$&'));
  if (escaped.length <= LONGEST_NAME) return escaped;
  return `${escaped.slice(0, LONGEST_NAME - 34)}__${createHash('sha256').update(text).digest('hex').slice(0, 32)}`;
}
