// Needs a process of its own, because code is generated once for each shape of record.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { json, type JsonOptions } from '../../../../connectors/formats/json/json.js';
import { forbidGeneratedCode, readByGeneratedCode } from '../../../support/generated-code.js';
import { numberLiteral, recordsOfOneShape, SEEDED, text } from './json-samples.js';

function encode(value: unknown, options?: JsonOptions): string {
  return Buffer.from(json(options).encoder()(value)).toString();
}

function roundTrip(value: unknown, options?: JsonOptions): unknown {
  const bytes = Buffer.from(encode(value, options));
  return json(options).decoder()(bytes, 0, bytes.length);
}

const safeNumber = fc
  .oneof(
    numberLiteral.map(Number),
    fc.tuple(fc.integer(), fc.nat(9)).map(([digits, decimals]) => digits / 10 ** decimals),
    fc.tuple(fc.maxSafeInteger(), fc.nat(6)).map(([digits, decimals]) => digits / 10 ** decimals),
    fc.tuple(fc.nat(9_007_199), fc.constantFrom(-1, 0, 1)).map(([billions, rest]) => billions * 1e9 + rest),
  )
  .filter((value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER);

describe('the encoder', () => {
  it("gives JSON.stringify's text, and leaves earlier results as they were", () => {
    const scalar = fc.oneof(safeNumber, text, fc.boolean(), fc.constant(null)).map((value) => JSON.stringify(value));
    const values = fc
      .sample(recordsOfOneShape(3, scalar), { ...SEEDED, numRuns: 2000 })
      .flat()
      .map((record) => JSON.parse(record) as unknown);
    const results = values.map(json().encoder());
    expect(results.map((result) => Buffer.from(result).toString())).toEqual(
      values.map((value) => JSON.stringify(value)),
    );
    // A Date sends the whole record down the careful path.
    for (const value of values) expect(encode([value, new Date(0)])).toBe(JSON.stringify([value, new Date(0)]));
  });

  it('writes a small plain record straight to bytes, and leaves a long one to JSON.stringify', () => {
    expect(json().encoder()({ id: 1, tags: ['a', null] })).toEqual(Buffer.from('{"id":1,"tags":["a",null]}'));
    expect(json().encoder()('x'.repeat(2000))).toBeTypeOf('string');
  });

  it('writes the records of a common shape with generated code', () => {
    expect(readByGeneratedCode('common', json().encoder())).toEqual({ first: false, last: true });
  });

  it('works where generating code is forbidden', () => {
    const attempts = forbidGeneratedCode();
    for (let id = 0; id < 100; id++) expect(encode({ forbidden: id })).toBe(`{"forbidden":${id}}`);
    expect(attempts).toHaveBeenCalledOnce();
  });

  it('stays right once a shape has code of its own', () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ minLength: 40, maxLength: 700, size: 'max' }));
    const long = fc.tuple(text, text).map((parts) => parts.join(''));
    const field = fc.oneof(fc.constant(undefined), fc.constant({ toJSON: () => 'own' }), fc.integer(), long);
    for (const [a, b, c] of fc.sample(fc.tuple(field, field, field), { ...SEEDED, numRuns: 5000 })) {
      const record = { a, '"é\\\n${1}': b, ['__proto__']: c };
      // Each record gets a new encoder, because an encoder skips its byte writer for a while after a long record.
      expect(encode(record)).toBe(JSON.stringify(record));
    }
  });

  it('spells numbers as JSON.stringify does', () => {
    const encoder = json().encoder();
    fc.assert(
      fc.property(safeNumber, (value) => Buffer.from(encoder(value)).toString() === JSON.stringify(value)),
      { ...SEEDED, numRuns: 50_000 },
    );
  });

  it('writes records of every length and depth', () => {
    const encoder = json().encoder();
    let nested: unknown = -1e-6 / 7;
    for (let size = 0; size < 1200; size++) {
      if (size < 100) nested = [nested];
      const values = [{ a: 'x'.repeat(size), b: -1e-5 / 7 }, '€'.repeat(size), Array(size).fill(1), nested];
      for (const value of values) {
        expect(encode(value)).toBe(JSON.stringify(value));
        expect(Buffer.from(encoder(value)).toString()).toBe(JSON.stringify(value));
      }
    }
  });

  it('writes bigints, Dates, class instances and toJSON, and leaves out undefined fields', () => {
    class Point {
      x = 1;
    }
    expect(encode({ gone: undefined, id: 2n ** 64n, at: new Date(0), point: new Point() })).toBe(
      '{"id":18446744073709551616,"at":"1970-01-01T00:00:00.000Z","point":{"x":1}}',
    );
    expect(encode({ gone: undefined, a: 1, also: undefined })).toBe('{"a":1}');
    expect(encode({ url: new URL('file:///a'), own: { toJSON: (key: string) => key } })).toBe(
      '{"url":"file:///a","own":"own"}',
    );
    expect(encode(Object.assign(Object.create(null), { boxed: Object(1) as unknown }))).toBe('{"boxed":1}');
  });

  it.each([false, true])('brings every double back as itself, with bigint: %s', (bigint) => {
    const double = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.double({ min: 2 ** 52, max: 1e22, noNaN: true }),
      fc.constantFrom(1e20, 1e21, 2 ** 53, 2 ** 60, -(2 ** 63)),
    );
    fc.assert(
      fc.property(double, (value) => roundTrip(value, { bigint }) === value),
      { ...SEEDED, numRuns: 5000 },
    );
  });

  it('writes a large whole number with its true digits', () => {
    expect(encode([1e20, 2 ** 60, 1e21])).toBe('[100000000000000000000,1152921504606846976,1e+21]');
  });

  const circular: Record<string, unknown> = {};
  circular.self = [circular];

  it.each([
    [undefined, 'value is undefined'],
    [{ mean: NaN }, 'value.mean is NaN'],
    [{ a: [0, { 'b c': -Infinity }] }, 'value.a[1]["b c"] is -Infinity'],
    [{ counts: new Map() }, 'value.counts is a Map'],
    [[new Set()], 'value[0] is a Set'],
    [[1, undefined], 'value[1] is undefined'],
    [{ list: Array(1) }, 'value.list[0] is undefined'],
    [{ run: () => 1 }, 'value.run is a function'],
    [{ tag: Symbol('tag') }, 'value.tag is a symbol'],
    [{ at: new Date(NaN) }, 'value.at is an invalid Date'],
    [{ bytes: Buffer.of(1) }, 'value.bytes is binary data'],
    [Promise.resolve(1), 'value is an object of type Promise'],
    [{ error: new Error('x') }, 'value.error is an object of type Error'],
    [{ own: { toJSON: () => NaN } }, 'value.own is NaN'],
    [circular, 'value.self[0] is a circular reference'],
  ])('refuses what JSON would change: case %#', (value, message) => {
    expect(() => encode(value)).toThrow(`${message}, which JSON cannot hold; `);
  });

  it('refuses nesting that would overflow the stack', () => {
    expect(() => encode(JSON.parse('['.repeat(50_000) + ']'.repeat(50_000)))).toThrow('more than 200 levels');
  });
});
