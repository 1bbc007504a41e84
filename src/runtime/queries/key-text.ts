import type { AnyKeyType } from '../../keys/key-type.js';

/** Matches a JSON string or a number, and captures only the number. Matching strings skips the digits inside them. */
const TOKEN = /"(?:[^"\\]|\\.)*"|(-?(?:Infinity|\d+(?:\.\d+)?(?:e[+-]?\d+)?)|NaN)/gi;

/**
 * The keys of this type that a user may mean by `text`: the text parsed as JSON, and the text itself. If the job
 * declared no key type, `42` could be the number or the string.
 */
export function keysMeantBy(text: string, type: AnyKeyType): unknown[] {
  const exactly = (digits: string): unknown =>
    /^-?\d+$/.test(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
  const keys = new Map<string, unknown>();
  for (const read of [() => parse(text, exactly), () => parse(text, Number), () => text]) {
    try {
      const key = read();
      type.hash(key);
      keys.set(type.text(key), key);
    } catch {
      // The text is not JSON, or the result is not a key of this type.
    }
  }
  return [...keys.values()];
}

/** Parses JSON with `numberOf` for its numbers. JSON.parse alone would round a long integer, and refuses NaN. */
function parse(text: string, numberOf: (digits: string) => unknown): unknown {
  if (text.replace(TOKEN, '').includes('{')) return undefined;
  const marked = text.replace(TOKEN, (token, digits?: string) => (digits ? `{"digits":"${digits}"}` : token));
  return JSON.parse(marked, (_, value: { digits?: string } | null) => (value?.digits ? numberOf(value.digits) : value));
}
