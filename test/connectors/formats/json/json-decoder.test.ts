// Needs a process of its own, because code is generated once for each shape of record.
import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { parseJson } from '../../../../connectors/formats/json/json-parse.js';
import { learnShape } from '../../../../connectors/formats/json/json-shape.js';
import { json, type JsonOptions } from '../../../../connectors/formats/json/json.js';
import { forbidGeneratedCode } from '../../../support/generated-code.js';
import {
  AWKWARD_NAMES,
  describeExactly,
  numberLiteral,
  recordsOfOneShape,
  scalarLiteral,
  SEEDED,
} from './json-samples.js';

const READING = '{"sensor":"sensor-1234","time":1700000000000,"celsius":21.5,"site":"north","ok":true}';

/** Records lie side by side in a batch, so each is decoded between bytes that would continue it. */
function inBatch<T>(decode: (bytes: Buffer, start: number, end: number) => T, after = '7"}') {
  return (record: string | Buffer): T => {
    const bytes = Buffer.concat([Buffer.from('1.'), Buffer.from(record), Buffer.from(after)]);
    return decode(bytes, 2, bytes.length - after.length);
  };
}

function decoderThatKnows(
  sample: string | undefined,
  options?: JsonOptions,
  warn?: (problem: string) => void,
): (record: string | Buffer) => unknown {
  const decode = inBatch(json(options).decoder(warn));
  if (sample !== undefined) for (let seen = 0; seen < 50; seen++) decode(sample);
  return decode;
}

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

describe.each([
  ['a new decoder', undefined],
  ['a decoder that knows the shape', '{"id":1}'],
])('%s', (_, sample) => {
  const decode = decoderThatKnows(sample);
  const decodeBig = decoderThatKnows(sample, { bigint: true });

  it.each(['fc', 'c0af', 'eda080', 'e282', 'f4908080'])('refuses the bytes %s, which are not UTF-8', (hex) => {
    const record = Buffer.concat([Buffer.from('{"id":"a'), Buffer.from(hex, 'hex'), Buffer.from('"}')]);
    expect(() => decode(record)).toThrow('not valid UTF-8');
  });

  it('keeps a U+FFFD that the record really holds', () => {
    expect(decode('{"id":"\uFFFD"}')).toEqual({ id: '\uFFFD' });
  });

  it.each(['9007199254740993', '-9007199254740993', '1152921504606847000', '1700000000123456789'])(
    'does not round %s',
    (literal) => {
      expect(() => decode(`{"id":${literal}}`)).toThrow(new RegExp(`${literal}.*json\\(\\{ bigint: true \\}\\)`));
      expect(decodeBig(`{"id":${literal}}`)).toEqual({ id: BigInt(literal) });
    },
  );

  it.each([
    ['9007199254740993.0', 9007199254740993n],
    ['9007199254740993e0', 9007199254740993n],
    ['90071992547409930e-1', 9007199254740993n],
    ['-0.09007199254740993E+17', -9007199254740993n],
    ['1.234567890123456789e18', 1234567890123456789n],
    ['12345678901234567891.000', 12345678901234567891n],
    ['1.2345678901234567890123e22', 12345678901234567890123n],
    ['1e999', 10n ** 999n],
    ['-1.8e308', -18n * 10n ** 307n],
  ])('refuses %s, or keeps it as a bigint', (literal, value) => {
    expect(() => decode(`{"id":${literal}}`)).toThrow(
      `integer ${literal} exactly; to read it as a bigint, use json({ bigint: true })`,
    );
    expect(decodeBig(`{"id":${literal}}`)).toEqual({ id: value });
  });

  it.each([
    ['1e1000', 'more than 1,000'],
    ['-1e99999999999999999999', 'more than 1,000'],
    [`${'9'.repeat(400)}.5`, 'too large for a number'],
  ])('refuses a number that overflows and cannot be a bigint (%#)', (literal, cause) => {
    expect(() => decode(`{"id":${literal}}`)).toThrow(cause);
    expect(() => decodeBig(`{"id":${literal}}`)).toThrow(cause);
  });

  it.each([
    ['1808728873043521536', 'prints as 1808728873043521500', 1808728873043521536n],
    ['-1808728873043521536.0', 'prints as -1808728873043521500', -1808728873043521536n],
    ['1.8087288730435215e18', 'has the value 1808728873043521536', 1808728873043521500n],
    ['1808728873043521500.0', 'has the value 1808728873043521536', 1808728873043521500n],
  ])('reads %s as a number with a warning, or keeps it as a bigint', (literal, change, value) => {
    const warn = vi.fn();
    expect(decoderThatKnows(sample, { bigint: true }, warn)(`{"id":${literal}}`)).toEqual({ id: value });
    expect(warn).not.toHaveBeenCalled();
    expect(decoderThatKnows(sample, {}, warn)(`{"id":${literal}}`)).toEqual({ id: Number(literal) });
    expect(warn.mock.calls).toEqual([[expect.stringMatching(`${change}.*bigint: true`)]]);
  });

  it.each([
    '1e18',
    '9007199254740992.0',
    '6.02e23',
    '6.0200000000000000e+23',
    '9.9999999999999992e22',
    '1.7976931348623157e308',
    '0e999',
  ])('reads %s as a number, with no warning', (literal) => {
    const warn = vi.fn();
    for (const bigint of [false, true])
      expect(decoderThatKnows(sample, { bigint }, warn)(`{"id":${literal}}`)).toEqual({ id: Number(literal) });
    expect(warn).not.toHaveBeenCalled();
  });

  it('refuses an integer beyond the largest number, in a short message', () => {
    expect(() => decode(`{"id":${'9'.repeat(400)}}`)).toThrow(/integer 9{40}… exactly/);
  });

  it('reads a large integer that a number holds exactly', () => {
    expect(decode('{"id":100000000000000000000}')).toEqual({ id: 1e20 });
  });

  it('with bigint, changes type just after the safe integers', () => {
    expect(decodeBig('{"id":9007199254740991}')).toEqual({ id: 2 ** 53 - 1 });
    expect(decodeBig('{"id":9007199254740992}')).toEqual({ id: 2n ** 53n });
  });

  it.each(['"9007199254740993"', '"\\" 9007199254740993"', '9007199254740993.5', '9.0071992547409935e15'])(
    'does not take %s for an integer',
    (literal) => {
      const expected = { id: JSON.parse(literal) as unknown };
      expect(decode(`{"id":${literal}}`)).toEqual(expected);
      expect(decodeBig(`{"id":${literal}}`)).toEqual(expected);
    },
  );

  it('names the cause of a syntax error on one line', () => {
    expect(() => decode('')).toThrow('it is empty');
    expect(() => decode('{"id":1,}')).toThrow(/not valid JSON \(.* at character 9 of the record\)/);
    expect(() => decode('{"id":\n\u001b}')).toThrow(/^[ -~]+$/);
  });
});

describe('large integers', () => {
  it('are noticed at every distance from the start', () => {
    for (let padding = 0; padding < 40; padding++) {
      for (const before of ['', '1234567,']) {
        expect(() => decoderThatKnows(undefined)(`[${' '.repeat(padding)}${before}9007199254740993]`)).toThrow(
          'exactly',
        );
      }
    }
  });

  it('become bigints wherever they stand', () => {
    const decode = decoderThatKnows(undefined, { bigint: true });
    expect(decode('9007199254740993')).toBe(9007199254740993n);
    expect(describeExactly(decode('{"__proto__":[9007199254740993,"1",{"__proto__":-9007199254740993}]}'))).toBe(
      describeExactly({ ['__proto__']: [9007199254740993n, '1', { ['__proto__']: -9007199254740993n }] }),
    );
  });
});

describe('a learned shape', () => {
  it("gives JSON.parse's result for records of that shape", () => {
    fc.assert(
      fc.property(recordsOfOneShape(8), (records) => {
        const shape = learnShape(Buffer.from(records[0]!), false);
        fc.pre(shape !== undefined);
        for (const record of records.filter((candidate) => !candidate.includes('\uFFFD'))) {
          expect(describeExactly(inBatch(shape)(record))).toBe(describeExactly(JSON.parse(record)));
        }
      }),
      SEEDED,
    );
  });

  it('reads numbers bit for bit', () => {
    const read = inBatch(learnShape(Buffer.from('0'), false)!);
    fc.assert(
      fc.property(numberLiteral, (literal) => Object.is(read(literal), JSON.parse(literal))),
      { ...SEEDED, numRuns: 50_000 },
    );
  });

  it.each(AWKWARD_NAMES)('keeps the field name %j as text', (name) => {
    const record = `{${JSON.stringify(name)}:{"x":1}}`;
    const read = inBatch(learnShape(Buffer.from(record), false)!);
    expect(describeExactly(read(record))).toBe(describeExactly(JSON.parse(record)));
  });

  it('never accepts a damaged record that the general path refuses or reads otherwise', () => {
    const byte = fc.oneof(fc.constantFrom(...Buffer.from('"\\{}[],:.-+0019eEtfn \n')), fc.nat(255));
    const edit = fc.tuple(
      fc.nat(),
      fc.nat(1),
      fc.array(byte, { maxLength: 1 }),
      fc.constantFrom('7"}', '"', 'e', '.5', 'l'),
    );
    const scalar = fc.oneof(scalarLiteral, fc.bigInt(-(2n ** 64n), 2n ** 64n).map(String));
    const edits = fc.array(edit, { minLength: 60, maxLength: 60 });
    let accepted = 0;
    fc.assert(
      fc.property(recordsOfOneShape(1, scalar), edits, fc.boolean(), ([record], changes, bigint) => {
        const shape = learnShape(Buffer.from(record!), bigint);
        fc.pre(shape !== undefined);
        for (const [position, removed, inserted, after] of changes) {
          const edited = [...Buffer.from(record!)];
          edited.splice(position % (edited.length + 1), removed, ...inserted);
          for (const damaged of [Buffer.from(edited), Buffer.from(edited.slice(0, position % edited.length))]) {
            const value = inBatch(shape, after)(damaged);
            if (value === undefined) continue;
            accepted++;
            expect(isUtf8(damaged)).toBe(true);
            expect(describeExactly(value)).toBe(describeExactly(parseJson(damaged, 0, damaged.length, bigint)));
          }
        }
      }),
      SEEDED,
    );
    expect(accepted).toBeGreaterThan(5000);
  });
});

describe('the decoder', () => {
  it("gives JSON.parse's result for any mix of shapes", () => {
    fc.assert(
      fc.property(fc.array(recordsOfOneShape(6), { minLength: 1, maxLength: 6 }), (groups) => {
        const decode = decoderThatKnows(undefined);
        const records = groups.flat();
        const stream = Array.from({ length: 200 }, (_, index) => records[(index * 7) % records.length]!);
        expect(stream.map((record) => describeExactly(decode(record)))).toEqual(
          stream.map((record) => describeExactly(JSON.parse(record))),
        );
      }),
      { ...SEEDED, numRuns: 100 },
    );
  });

  it('stops calling JSON.parse once it knows the shapes, and returns a new object each time', () => {
    const decode = decoderThatKnows(READING);
    for (let seen = 0; seen < 100; seen++) decode('["a", 1]');
    const parse = vi.spyOn(JSON, 'parse');
    expect(decode(READING)).not.toBe(decode(READING));
    expect(decode('["b", null]')).toEqual(['b', null]);
    expect(parse).not.toHaveBeenCalled();
  });

  it('seldom compiles while shapes vary, and learns again when they settle', () => {
    let compiled = 0;
    const construct = (target: FunctionConstructor, source: string[]): object => (compiled++, new target(...source));
    vi.stubGlobal('Function', new Proxy(Function, { construct }));
    const decode = decoderThatKnows(undefined);
    for (let index = 0; index < 50_000; index++) decode(`{"field${index}":1}`);
    expect(compiled).toBeGreaterThan(0);
    expect(compiled).toBeLessThan(12);
    for (let index = 0; index < 50_000; index++) decode(READING);
    const parse = vi.spyOn(JSON, 'parse');
    decode(READING);
    expect(parse).not.toHaveBeenCalled();
  });

  it('works where generating code is forbidden', () => {
    const attempts = forbidGeneratedCode();
    // Decoders share their compiled shapes, so the shape must be one that no other test has taught them.
    const record = '{"forbidden":1}';
    expect(decoderThatKnows(record)(record)).toEqual({ forbidden: 1 });
    expect(attempts).toHaveBeenCalledOnce();
  });
});
