/*
 * Finds the numbers of a JSON record as they are written, for columns whose value must not pass through a double.
 */

import { endOfString } from './array-splitter.js';

const QUOTE = 0x22;
const POINT = 0x2e;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?$/i;
/** A double keeps any 15 digits, so only a longer run of digits, with its point, can lose one. */
const LONG_RUN = 17;
const MAY_ROUND_TO_WHOLE = /\.(?:00|99)|\d{13}\.|\..*e/i;

/** A number in a JSON record, as it is written there. */
export class WrittenNumber {
  constructor(readonly text: string) {}
}

/**
 * Takes the numbers out of the fields of a JSON object, but not out of nested values. `rest` is the record with a zero
 * in the place of each. It has the same length, so a syntax error in it is reported at the right character.
 */
export function takeNumbers(record: Buffer): { rest: Buffer; numbers: Map<string, WrittenNumber> } {
  const rest = Buffer.from(record);
  const numbers = new Map<string, WrittenNumber>();
  let depth = 0;
  let key: string | undefined;
  for (let at = 0; at >= 0 && at < record.length;) {
    const start = at;
    const char = String.fromCharCode(record[at++]!);
    if (record[start] === QUOTE) {
      at = endOfString(record, start);
      if (depth === 1 && at > 0) key = record.toString('utf8', start, at);
    } else if (char === '{' || (char === '[' && depth > 0)) {
      depth++;
    } else if (char === '}' || char === ']') {
      depth--;
    } else if (char === '[') {
      break;
    } else if (depth === 1 && key !== undefined && /[-\d]/.test(char)) {
      while (/[-+.\de]/i.test(String.fromCharCode(record[at] ?? 0))) at++;
      const text = record.toString('latin1', start, at);
      const name = JSON_NUMBER.test(text) ? stringOf(key) : undefined;
      if (name === undefined) continue;
      numbers.set(name, new WrittenNumber(text));
      rest.fill(' ', start, at).write('0', start);
    }
  }
  return { rest, numbers };
}

/** Undefined if the JSON string is malformed, which the decoder will report. */
function stringOf(json: string): string | undefined {
  try {
    return JSON.parse(json) as string;
  } catch {
    return undefined;
  }
}

/**
 * A quick test for a number such as 4.99999999999999999, which is not whole but becomes so as a double. A long run of
 * digits must include one of every LONG_RUN bytes, so only those are probed.
 */
export function mayHideFraction(bytes: Buffer, start: number, end: number): boolean {
  const inRun = (at: number): boolean => bytes[at] === POINT || (bytes[at]! >= 0x30 && bytes[at]! <= 0x39);
  for (let at = start + LONG_RUN - 1; at < end; at += LONG_RUN) {
    if (!inRun(at)) continue;
    let first = at;
    while (first > start && inRun(first - 1)) first--;
    while (at < end && inRun(at)) at++;
    if (at - first >= LONG_RUN && MAY_ROUND_TO_WHOLE.test(bytes.toString('latin1', first, at + 1))) return true;
  }
  return false;
}
