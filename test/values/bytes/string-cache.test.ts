// Needs a process of its own, because the cache belongs to the whole process.
import { expect, it } from 'vitest';
import { FieldStrings } from '../../../src/values/bytes/string-cache.js';
import { viewOf } from '../../../src/values/bytes/text-bytes.js';

/** Reads them in order with one cache, and gives those that came out as another. */
function misread(texts: string[]): string[] {
  const bytes = Buffer.from(texts.join(''), 'latin1');
  const strings = new FieldStrings();
  let at = 0;
  return texts.filter((text) => strings.read(bytes, viewOf(bytes), at, (at += text.length)) !== text);
}

it('tells apart strings that differ in one byte or in length, while they repeat enough to stay cached', () => {
  const texts = [];
  for (let length = 0; length <= 24; length++) {
    const base = '\0'.repeat(length);
    for (let at = 0; at < length; at++)
      for (let code = 1; code < 128; code++)
        texts.push(base, base, base, base.slice(0, at) + String.fromCharCode(code) + base.slice(at + 1));
  }
  expect(misread(['', ...texts, ''])).toEqual([]);
});

it('reads a field that stops repeating, and one that begins to', () => {
  const unique = Array.from({ length: 70_000 }, (_, n) => `id-${n}`);
  const repeated = unique.map((_, n) => ['on', 'off', 'unknown'][n % 3]!);
  expect(misread([...repeated, ...unique, ...repeated])).toEqual([]);
});

/** The cache compares through the view, and makes new strings from the buffer. If the two differ, a hit shows. */
function isCached(strings: FieldStrings, text: string): boolean {
  const bytes = Buffer.from(text);
  strings.read(bytes, viewOf(bytes), 0, text.length);
  return strings.read(Buffer.alloc(text.length), viewOf(bytes), 0, text.length) === text;
}

it('answers from the cache, pauses the cache while strings do not repeat, and then tries it again', () => {
  const strings = new FieldStrings();
  const readUnique = (count: number): void => {
    for (let n = 0; n < count; n++) {
      const bytes = Buffer.from(`id-${n}`);
      strings.read(bytes, viewOf(bytes), 0, bytes.length);
    }
  };
  expect(isCached(strings, 'north')).toBe(true);
  readUnique(300);
  expect(isCached(strings, 'south')).toBe(false);
  readUnique(65_536);
  expect(isCached(strings, 'west')).toBe(true);
});
