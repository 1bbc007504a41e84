import { messageOf } from '../../../src/base/errors.js';
import { revealed } from '../../../src/base/printable.js';
import { count } from '../../../src/base/show.js';
import { MAX_DIGITS } from '../limits.js';
import { readUtf8 } from '../utf8.js';
import { checkNesting } from './json-nesting.js';

/** An integer with fewer digits than this always fits a number exactly. */
const LONG_DIGITS = 16;
const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;
const INTEGER = /^-?\d+$/;

/** Parses any JSON value. Its results and errors are the reference that the readers of json-shape.ts must match. */
export function parseJson(bytes: Buffer, start: number, end: number, bigint: boolean): unknown {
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
  return mayHoldLongInteger(bytes, start, end) ? withExactIntegers(text, value, bigint) : value;
}

/** A quick test for 16 digits in a row. Such a run must include one of every 16th byte, so only those are probed. */
function mayHoldLongInteger(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start + LONG_DIGITS - 1; at < end; at += LONG_DIGITS) {
    if (!isDigit(bytes[at]!)) continue;
    let first = at;
    while (first > start && isDigit(bytes[first - 1]!)) first--;
    while (at < end && isDigit(bytes[at]!)) at++;
    const inFractionOrString = first > start && (bytes[first - 1] === 0x2e || bytes[first - 1] === 0x22);
    if (at - first >= LONG_DIGITS && !inFractionOrString) return true;
  }
  return false;
}

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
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
 * Returns `value` with its large integers as bigints. Without the `bigint` option, it throws if one was rounded.
 *
 * Before Node 21, a reviver cannot see the digits of a literal. So the text is parsed a second time with its large
 * integers in quotes. Wherever the first result has a number and the second a string, there was a large integer.
 */
function withExactIntegers(text: string, value: unknown, bigint: boolean): unknown {
  let quoted = '';
  let copied = 0;
  QUOTE_OR_NUMBER.lastIndex = 0;
  for (let match = QUOTE_OR_NUMBER.exec(text); match; match = QUOTE_OR_NUMBER.exec(text)) {
    const literal = match[0];
    if (literal === '"') {
      QUOTE_OR_NUMBER.lastIndex = endOfString(text, match.index);
    } else if (INTEGER.test(literal) && !Number.isSafeInteger(Number(literal))) {
      if (literal.length > MAX_DIGITS) {
        throw new Error(`it has an integer of more than ${count(MAX_DIGITS, 'character')}`);
      } else if (bigint) {
        quoted += `${text.slice(copied, match.index)}"${literal}"`;
        copied = match.index + literal.length;
      } else {
        requireExact(literal);
      }
    }
  }
  return copied === 0 ? value : restoreIntegers(value, JSON.parse(quoted + text.slice(copied)));
}

function endOfString(validJson: string, openingQuote: number): number {
  let at = openingQuote + 1;
  while (validJson[at] !== '"') at += validJson[at] === '\\' ? 2 : 1;
  return at + 1;
}

function requireExact(literal: string): void {
  const nearest = Number(literal);
  if (Number.isFinite(nearest) && BigInt(nearest) === BigInt(literal)) return;
  const shown = literal.length > 40 ? `${literal.slice(0, 40)}…` : literal;
  throw new Error(
    `a number cannot hold the integer ${shown} exactly; to read it as a bigint, ` +
      'use json({ bigint: true }), or give fileSource the same option',
  );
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
