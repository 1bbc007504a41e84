import type { AnyKeyType } from '../../keys/key-type.js';

/** A JSON string, which is left alone, or else a number. */
const TOKEN = /"(?:[^"\\]|\\.)*"|(-?(?:Infinity|\d+(?:\.\d+)?(?:e[+-]?\d+)?)|NaN)/gi;

/**
 * The keys of this type that a person may mean by `text`: what it says as JSON, and the text itself. Where no type was
 * declared, `42` can be either.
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
      // It is not JSON, or not of this type.
    }
  }
  return [...keys.values()];
}

/** JSON.parse would round a long number, and knows no NaN. */
function parse(text: string, numberOf: (digits: string) => unknown): unknown {
  if (text.replace(TOKEN, '').includes('{')) return undefined;
  const marked = text.replace(TOKEN, (token, digits?: string) => (digits ? `{"digits":"${digits}"}` : token));
  return JSON.parse(marked, (_, value: { digits?: string } | null) => (value?.digits ? numberOf(value.digits) : value));
}
