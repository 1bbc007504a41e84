import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ArraySplitter } from '../../../connectors/file/array-splitter.js';
import { LineSplitter } from '../../../connectors/file/line-splitter.js';
import { FIRST_PROGRESS, SplitError, type Splitter } from '../../../connectors/file/splitter.js';

const SEEDED = { seed: 20010101, numRuns: 3000 };

interface Split {
  readonly records: { text: string; line: number; record: number }[];
  error?: string;
}

/** Feeds the splitter `step` bytes at a time. */
function split(splitter: Splitter, content: string, step = Infinity): Split {
  const all = Buffer.from(content);
  const result: Split = { records: [] };
  try {
    for (let done = 0, read = step, last = false; !last; read += step) {
      last = read > all.length;
      const window = { bytes: all.subarray(done, read), at: 0, last };
      for (let raw = splitter.next(window); raw; raw = splitter.next(window)) {
        result.records.push({
          text: raw.bytes.toString('utf8', raw.start, raw.end),
          line: raw.line,
          record: raw.record,
        });
      }
      done += window.at;
    }
  } catch (error) {
    if (!(error instanceof SplitError)) throw error;
    result.error = `${JSON.stringify(splitter.place())} ${error.message}`;
  }
  return result;
}

function orRefused(parse: () => unknown): unknown {
  try {
    return parse();
  } catch {
    return 'refused';
  }
}

/** JSON arrays, whole or with a few characters changed. */
const damagedArray = fc
  .tuple(
    fc.array(fc.jsonValue({ maxDepth: 2 }), { maxLength: 4 }),
    fc.constantFrom(0, 1),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.array(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...'[]{}",\\ \r\n1\uFEFF')), { maxLength: 2 }),
  )
  .map(([values, indent, lineBreak, edits]) =>
    edits.reduce(
      (text, [position, removed, inserted]) => {
        const at = position % (text.length + 1);
        return text.slice(0, at) + inserted + text.slice(at + removed);
      },
      JSON.stringify(values, null, indent).replaceAll('\n', lineBreak),
    ),
  );

describe('splitting', () => {
  it.each([ArraySplitter, LineSplitter])('does not depend on how the text is cut up: splitter %#', (Kind) => {
    fc.assert(
      fc.property(damagedArray, fc.integer({ min: 1, max: 9 }), (content, step) => {
        expect(split(new Kind(FIRST_PROGRESS), content, step)).toEqual(split(new Kind(FIRST_PROGRESS), content));
      }),
      SEEDED,
    );
  });

  it('an array and parsing its records accepts just the arrays that JSON.parse accepts', () => {
    fc.assert(
      fc.property(damagedArray, (content) => {
        const whole = orRefused(() => JSON.parse(content));
        const { records, error } = split(new ArraySplitter(FIRST_PROGRESS), content);
        const parts = error ? 'refused' : orRefused(() => records.map(({ text }) => JSON.parse(text) as unknown));
        expect(parts).toEqual(Array.isArray(whole) ? whole : 'refused');
      }),
      SEEDED,
    );
  });
});
