import { isDeepStrictEqual } from 'node:util';
import v8 from 'node:v8';
import fc from 'fast-check';
import { Packr } from 'msgpackr';
import { describe, expect, it } from 'vitest';
import { copyValue } from '../../src/values/copy-value.js';
import { deserialize, serialize } from '../../src/values/serialization.js';

const roundTrip = (value: unknown): unknown => deserialize(serialize(value), 'The value');
const refusal = (code: string, text: string): unknown =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });

const awkwardText = fc.constantFrom('__proto__', 'constructor', 'toJSON', 'toString', 'then', '', '0', '-1', '\ud800');
const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ minLength: 60, maxLength: 300 }),
  fc.string({ minLength: 0, maxLength: 100, size: 'max' }).map((rest) => `\ufeff${rest}`),
);

function values(awkward: boolean): fc.Arbitrary<unknown> {
  const name = awkward ? fc.oneof(text, awkwardText) : fc.oneof(text, fc.constantFrom('a', 'b', '1', 'length'));
  const leaves: fc.Arbitrary<unknown>[] = [
    fc.constantFrom(null, undefined, true, false, NaN, Infinity, -Infinity),
    fc.integer(),
    fc.maxSafeInteger(),
    fc.double(),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    name,
    fc.date({ min: new Date(0), noInvalidDate: true }),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  ];
  if (awkward) {
    leaves.push(fc.constant(-0), fc.bigInt(), fc.date({ noInvalidDate: true }), fc.sparseArray(fc.integer()));
    leaves.push(fc.uint8Array(), fc.int16Array(), fc.float64Array(), fc.bigInt64Array());
  }
  return fc.letrec((tie) => {
    const items = fc.array(tie('value'), { maxLength: 4 });
    const entries = <K>(key: fc.Arbitrary<K>) => fc.array(fc.tuple(key, tie('value')), { maxLength: 4 });
    return {
      value: fc.oneof(
        { maxDepth: 4 },
        fc.oneof(...leaves),
        items,
        items.map((list) => new Set(list)),
        entries(name).map((list) => Object.fromEntries(list)),
        entries(fc.oneof(...leaves)).map((list) => new Map(list)),
      ),
    };
  }).value;
}

describe.each([
  ['everyday', false],
  ['awkward', true],
])('%s values', (_, awkward) => {
  const holds = (through: (value: unknown) => unknown): void =>
    fc.assert(
      fc.property(values(awkward), (value) => isDeepStrictEqual(through(value), value)),
      { seed: 20_240_611, numRuns: 2000 },
    );

  it('come back from their bytes identical', () => holds(roundTrip));
  it('are copied identical', () => holds(copyValue));
});

it('keeps objects that serve as maps, and one with a long name', () => {
  const many = Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`name ${at}`, at]));
  const values = [many, { ['n'.repeat(300)]: 1 }, ...Array.from({ length: 5000 }, (_, at) => ({ [`id${at}`]: at }))];
  expect(roundTrip(values)).toStrictEqual(values);
});

it('keeps field names as text once a shape is common enough to be compiled', () => {
  const text = '{"__proto__":{"a":1},"\\"}); throw 1; ({\\"":2,"é\\u2028":3}';
  const values = Array.from({ length: 200 }, () => JSON.parse(text));
  expect(isDeepStrictEqual(roundTrip(values), values)).toBe(true);
  const copies = copyValue(values);
  expect(isDeepStrictEqual(copies, values)).toBe(true);
  expect(copies[199].__proto__).not.toBe(values[199].__proto__);
});

it('opens values in MessagePack and in the format of V8', () => {
  const value = { list: [1, 'two', new Map([[3n, new Date(4)]])], bytes: Buffer.of(5) };
  const packed = new Packr({ useRecords: true, moreTypes: true }).pack(value);
  expect(deserialize(Buffer.concat([Buffer.of(1), packed]), 'It')).toStrictEqual(value);
  expect(deserialize(Buffer.concat([Buffer.of(2), v8.serialize(value)]), 'It')).toStrictEqual(value);
});

it('refuses every beginning of a value', () => {
  fc.assert(
    fc.property(values(true), fc.nat(), (value, cut) => {
      const bytes = serialize(value);
      const part = bytes.subarray(0, 1 + (cut % (bytes.length - 1)));
      expect(() => deserialize(part, 'It')).toThrow(refusal('CORRUPT_DATA', 'It cannot be decoded'));
    }),
    { seed: 7, numRuns: 1000 },
  );
});

it('keeps more shapes of object apart than a message has numbers for', () => {
  const shapes = Array.from({ length: 600 }, (_, at) => ({ [`field${at % 300}`]: { [`inner${at}`]: at }, at }));
  expect(roundTrip(shapes)).toStrictEqual(shapes);
});

it('keeps an invalid date invalid', () => {
  expect((roundTrip(new Date(NaN)) as Date).getTime()).toBeNaN();
});

it('leaves earlier bytes alone when it writes more, and shares none with what it reads', () => {
  const written = Array.from({ length: 2000 }, (_, at) => serialize([at, Buffer.alloc(at, at)]));
  const read = written.map((bytes) => deserialize(bytes, 'The value'));
  for (const bytes of written) bytes.fill(0);
  expect(
    isDeepStrictEqual(
      read,
      written.map((_, at) => [at, Buffer.alloc(at, at)]),
    ),
  ).toBe(true);
});

class Money {}

it.each([
  [{ order: { total: new Money() } }, 'at order.total is an instance of Money'],
  [[() => 1], 'a function'],
  [new Map([[1, Symbol()]]), 'a symbol'],
  [/a/, 'an instance of RegExp'],
  [new Error('a'), 'an instance of Error'],
  [new ArrayBuffer(1), 'an instance of ArrayBuffer'],
  [Object.create(null), 'no prototype'],
  [Object.create({ inherited: 1 }), 'an instance of Object'],
  [new (class List extends Array {})(), 'an instance of List'],
])('refuses %o, which would come back changed', (value, reason) => {
  expect(() => serialize(value)).toThrow(refusal('UNSUPPORTED_VALUE', reason));
});

it('refuses to store or copy a value that contains itself', () => {
  const loop: unknown[] = [];
  loop.push({ loop });
  expect(() => serialize(loop)).toThrow(refusal('UNSUPPORTED_VALUE', 'contains itself'));
  expect(() => copyValue(loop)).toThrow(refusal('UNSUPPORTED_VALUE', 'contains itself'));
});

it('names bytes of an unknown encoding, and bytes that are cut short', () => {
  expect(() => deserialize(Buffer.of(9, 0), 'The state')).toThrow(refusal('UNKNOWN_FORMAT', 'The state has format'));
  const cut = serialize({ a: 'some text' }).subarray(0, -3);
  expect(() => deserialize(cut, 'The state')).toThrow(refusal('CORRUPT_DATA', 'The state cannot be decoded'));
});

it('makes copies that share nothing with the original', () => {
  const make = () => ({ list: [{ n: 1 }], map: new Map([[1, [1]]]), date: new Date(1), bytes: Buffer.of(1) });
  const original = make();
  const copy = copyValue(original);
  copy.list[0]!.n = 2;
  copy.map.get(1)!.push(2);
  copy.date.setTime(2);
  copy.bytes[0] = 2;
  expect(original).toStrictEqual(make());
});
