import { messageOf } from '../../../src/base/errors.js';
import { revealed } from '../../../src/base/printable.js';
import { readUtf8 } from '../utf8.js';
import { checkNesting } from './json-nesting.js';
import { readLargeNumber } from './json-numbers.js';

const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;

/** Parses any JSON value. Its results and errors are the reference that the readers of json-shape.ts must match. */
export function parseJson(
  bytes: Buffer,
  start: number,
  end: number,
  bigint: boolean,
  warn?: (problem: string) => void,
): unknown {
  const text = readUtf8(bytes, start, end);
  if (text === undefined) {
    throw new Error('it is not valid UTF-8, which JSON requires; it may be binary, or text in a legacy code page');
  }
  checkNesting(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new Error(describeSyntaxError(text, error), { cause: error });
  }
  return holdsLargeNumber(value) ? withExactIntegers(text, value, bigint, warn) : value;
}

/** Whether there is a number beyond the safe integers anywhere in a parsed value. */
function holdsLargeNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some(holdsLargeNumber);
  for (const key in value) if (holdsLargeNumber((value as Record<string, unknown>)[key])) return true;
  return false;
}

function describeSyntaxError(text: string, error: unknown): string {
  if (text.trim() === '') return 'it is empty, which is not valid JSON';
  const cause = messageOf(error)
    .replace(
      /(?: in JSON)? at position (\d+)(?: \(line \d+ column \d+\))?$/,
      (_, at: string) => ` at character ${Number(at) + 1} of the record`,
    )
    .replace(/ is not valid JSON$/, '');
  // Python's json module writes NaN and Infinity by default, so they deserve a hint.
  const hint = /^Unexpected token '[NI]'|^No number after minus/.test(cause) && /NaN|Infinity/.test(text);
  const remedy = hint ? '; JSON has no NaN or Infinity, so write null or a string' : '';
  // V8's message quotes the input, whose control characters could break a log line or control a terminal.
  return `it is not valid JSON (${revealed(cause, 'json')})${remedy}`;
}

/**
 * Passes each large number's literal to `readLargeNumber`, and returns `value` with the bigints that this gives.
 *
 * Before Node 21, a reviver cannot see the digits of a literal. So the text is parsed a second time with its large
 * integers in quotes. Wherever the first result has a number and the second a string, there was a large integer.
 */
function withExactIntegers(
  text: string,
  value: unknown,
  bigint: boolean,
  warn: ((problem: string) => void) | undefined,
): unknown {
  let quoted = '';
  let copied = 0;
  QUOTE_OR_NUMBER.lastIndex = 0;
  for (let match = QUOTE_OR_NUMBER.exec(text); match; match = QUOTE_OR_NUMBER.exec(text)) {
    const literal = match[0];
    if (literal === '"') {
      QUOTE_OR_NUMBER.lastIndex = endOfString(text, match.index);
    } else if (Math.abs(Number(literal)) > Number.MAX_SAFE_INTEGER) {
      const integer = readLargeNumber(literal, bigint, warn);
      if (integer === undefined) continue;
      quoted += `${text.slice(copied, match.index)}"${integer}"`;
      copied = match.index + literal.length;
    }
  }
  return copied === 0 ? value : restoreIntegers(value, JSON.parse(quoted + text.slice(copied)));
}

function endOfString(validJson: string, openingQuote: number): number {
  let at = openingQuote + 1;
  while (validJson[at] !== '"') at += validJson[at] === '\\' ? 2 : 1;
  return at + 1;
}

function restoreIntegers(rounded: unknown, quoted: unknown): unknown {
  type Container = Record<string, unknown>;
  const root: Container = { value: rounded };
  const pending: [Container, Container][] = [[root, { value: quoted }]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [target, source] = pair;
    for (const key of Object.keys(target)) {
      const own = target[key];
      const other = source[key];
      if (typeof own === 'number' && typeof other === 'string') target[key] = BigInt(other);
      else if (typeof own === 'object' && own !== null) pending.push([own as Container, other as Container]);
    }
  }
  return root.value;
}
