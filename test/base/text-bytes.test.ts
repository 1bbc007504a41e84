import { expect, it } from 'vitest';
import { readAscii, viewOf } from '../../src/base/text-bytes.js';

it('reads more strings than its cache holds, each as itself, also where they differ in one byte or in length', () => {
  const texts = Array.from({ length: 150_000 }, (_, n) =>
    `${'\0'.repeat(n % 9)}${(n >> 2).toString(7)}`.padEnd(n % 31, 'x'),
  );
  const bytes = Buffer.from(texts.join(''), 'latin1');
  const wrong = [];
  for (let round = 0; round < 3; round++) {
    let at = 0;
    for (const text of texts) {
      for (let sight = 0; sight <= round; sight++)
        if (readAscii(bytes, viewOf(bytes), at, at + text.length) !== text) wrong.push(text);
      at += text.length;
    }
  }
  expect(wrong).toEqual([]);
});
