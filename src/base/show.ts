import { inspect } from 'node:util';

/** Formats a user's value for a message: on one line, cut to about 200 characters, with control characters escaped. */
export function show(value: unknown): string {
  const text = inspect(value, { depth: 2, breakLength: Infinity, compact: true, maxStringLength: 120 });
  return text.length > 200 ? `${text.slice(0, 200)}…` : text;
}

/** Formats an amount with its noun in the singular or the plural: `1 task`, `2 tasks`. */
export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}
