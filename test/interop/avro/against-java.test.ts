import { plainAvro } from 'keyshed';
import { afterAll, beforeAll, expect, it } from 'vitest';
import {
  array,
  decimal,
  EVERYTHING,
  field,
  fixed,
  hex,
  logical,
  map,
  read,
  record,
  symbols,
  write,
} from '../../connectors/formats/avro/avro-samples.js';
import { type JavaAvro, startJavaAvro } from './java-avro.js';

let java: JavaAvro;
beforeAll(async () => void (java = await startJavaAvro()));
afterAll(() => java?.close());

type Schema = string | object;

async function expectSameBytes(schema: Schema, inJava: string, value: unknown): Promise<Buffer> {
  const [format, bytes] = [plainAvro({ schema }), await java.write(schema, inJava)];
  expect(read(format, bytes)).toStrictEqual(value);
  expect(write(format, value)).toEqual(bytes);
  return write(format, value);
}

it('agrees on the longs around every power of two', async () => {
  const longs = Array.from({ length: 64 }, (_, bit) => 2n ** BigInt(bit))
    .flatMap((power) => [power - 1n, power, power + 1n, 1n - power, -power, -power - 1n])
    .filter((long) => long >= -(2n ** 63n) && long < 2n ** 63n);
  const values = longs.map((long) => (long > -(2n ** 53n) && long < 2n ** 53n ? Number(long) : long));
  const ours = await expectSameBytes(array('long'), `[${longs.join(',')}]`, values);
  expect(await java.show(array('long'), ours)).toBe(`[${longs.join(', ')}]`);
});

it('agrees on a record with every type', async () => {
  const inJava = `{"nothing": null, "flag": true, "int": -2147483648, "long": 1700000000000, "float": 0.25,
    "double": -0.1, "bytes": "\\u0000\\u00ff", "text": "Zürich 𝄞", "hash": "abcd", "suit": "HEARTS", "longs": [1, -1],
    "labels": {"a": {"string": "b"}}, "event": {"a.Closed": {"id": 7}}, "list": {"next": {"a.List": {"next": null}}}}`;
  await expectSameBytes(EVERYTHING, inJava.replaceAll('\n', ''), {
    ...{ nothing: null, flag: true, int: -(2 ** 31), long: 1.7e12, float: 0.25, double: -0.1, bytes: hex('00ff') },
    ...{ text: 'Zürich 𝄞', hash: Buffer.from('abcd'), suit: 'HEARTS', longs: [1, -1], labels: { a: 'b' } },
    ...{ event: { 'a.Closed': { id: 7 } }, list: { next: { next: null } } },
  });
});

const UUID = '123e4567-e89b-12d3-a456-426614174000';
const DECIMALS = ['0.00', '-0.01', '1.27', '1.28', '-1.28', '-1.29', '327.68', '-123456789012345678901234567890.12'];

it.each<[Schema, string[]]>([
  [decimal(38, 2), DECIMALS],
  [logical('fixed', 'decimal', { name: 'D', size: 16, precision: 38, scale: 2 }), DECIMALS],
  [decimal(5, 0), ['0', '-128', '99999']],
  [logical('int', 'date'), ['2024-02-29', '1969-12-31', '0001-01-01', '9999-12-31']],
  [logical('int', 'time-millis'), ['00:00:00.001', '23:59:59.999']],
  [logical('long', 'time-micros'), ['12:34:56.000789']],
  [logical('long', 'timestamp-millis'), ['2026-03-29T01:30:00.250Z', '1969-12-31T23:59:59.999Z']],
  [logical('long', 'timestamp-micros'), ['1969-12-31T23:59:59.999999Z', '9999-12-31T23:59:59.999999Z']],
  [logical('long', 'timestamp-nanos'), ['2026-03-29T01:30:00.123456789Z']],
  [logical('long', 'local-timestamp-millis'), ['2026-03-29T02:30:00.250']],
  [logical('long', 'local-timestamp-micros'), ['1901-01-01T00:00:00.000001']],
  [logical('string', 'uuid'), [UUID]],
  [logical('fixed', 'uuid', { name: 'U', size: 16 }), [UUID]],
])("agrees with Java's classes on %j", async (schema, texts) => {
  const asDate = (schema as { logicalType: string }).logicalType === 'timestamp-millis';
  for (const text of texts) {
    expect(await java.show(schema, await expectSameBytes(schema, text, asDate ? new Date(text) : text))).toBe(text);
  }
});

it("reads Java's random records, in blocks or not, and writes what Java reads as the same", async () => {
  const format = plainAvro({ schema: EVERYTHING });
  let inBlocks = 0;
  for (let seed = 1; seed <= 200; seed++) {
    const [plain, blocks] = (await java.random(EVERYTHING, seed)) as [Buffer, Buffer];
    if (!blocks.equals(plain)) inBlocks++;
    expect(read(format, blocks)).toEqual(read(format, plain));
    const ours = write(format, read(format, plain));
    expect(JSON.parse(await java.show(EVERYTHING, ours))).toEqual(JSON.parse(await java.show(EVERYTHING, plain)));
  }
  expect(inBlocks).toBeGreaterThan(100);
});

const [OPENED, CLOSED] = [record('Opened', { id: 'int' }), record('Closed', { id: 'int' })];
const TREE = record('Tree', { size: 'int', left: ['null', 'Tree'] });

it.each<[string, Schema, Schema]>([
  ['fields removed', EVERYTHING, record('a.Everything', { list: record('List', {}), text: 'string' })],
  ['a field added', OPENED, record('Opened', { by: field(map('long'), { default: { a: 1 } }), id: 'long' })],
  ['names changed', OPENED, record('New', { key: field('int', { aliases: ['id'] }) }, { aliases: ['Opened'] })],
  ['a renamed branch', fixed('a.F', 2), [fixed('b.F', 2), { ...fixed('c.G', 2), aliases: ['a.F'] }]],
  [
    'a renamed enum',
    symbols('Größe', 'GROẞ', 'valueOf'),
    { ...symbols('Size', 'valueOf', 'GROẞ'), aliases: ['Größe'] },
  ],
  ['another namespace', record('a.R', { id: 'int' }), record('b.R', { id: 'int' })],
  [
    'promotions',
    record('R', { a: 'int', b: 'float', c: 'string' }),
    record('R', { a: 'double', b: 'double', c: 'bytes' }),
  ],
  ['an enum with a default', symbols('E', 'A', 'B', 'C'), { ...symbols('E', 'C', 'A'), default: 'A' }],
  ['an enum that lacks a symbol', symbols('E', 'A', 'B', 'C'), symbols('E', 'C', 'A')],
  ['a value made optional', 'int', ['null', 'long']],
  ['a value made required', ['null', 'string'], 'string'],
  ['a union that lacks a branch', [record('Other', {}), CLOSED, 'int'], ['long', CLOSED]],
  ['a union in another order', [OPENED, CLOSED], [CLOSED, 'null', OPENED]],
  ['a recursive record', TREE, record('Tree', { left: ['null', 'Tree'], size: 'long' })],
])('resolves as Java does: %s', async (_, writerSchema, schema) => {
  const format = plainAvro({ schema, writerSchema, unions: 'wrapped' });
  let accepted = 0;
  for (let seed = 1; seed <= 30; seed++) {
    // The first draws of Java's generator hardly differ for seeds that are close.
    for (const bytes of await java.random(writerSchema, seed * 7_919_113)) {
      const expected = await java.resolve(writerSchema, bytes, schema).catch(() => undefined);
      if (expected === undefined) expect(() => read(format, bytes)).toThrow("the job's schema");
      else expect(write(format, read(format, bytes))).toEqual(expected);
      if (expected) accepted++;
    }
  }
  expect(accepted).toBeGreaterThan(0);
});

const inner = (name: string, more: object = {}): object => record(name, { id: 'int' }, more);

it.each<[string, Schema]>([
  ['letters beyond ASCII', record('läden.Zählung', { größe: 'int', 色: symbols('Farbe', 'GRÜN', '赤'), b: 'Farbe' })],
  ['an empty namespace', record('a.R', { x: [inner('S', { namespace: '' }), inner('T')], y: ['S', 'T'] })],
  ['a null namespace', record('a.R', { x: [inner('S', { namespace: null }), inner('T')], y: 'a.S' })],
  ['a full name beside a namespace', record('a.R', { x: [inner('S'), inner('T')], y: 'a.S' }, { namespace: 'b' })],
  ['names of primitives', record('a.string', { x: [inner('int'), inner('a.null'), 'int'], y: 'a.int', z: 'string' })],
  ['names of other types', record('a.record', { x: [inner('map'), map('int')], y: 'a.map', z: fixed('enum', 1) })],
  [
    "names of Object's members",
    record('constructor', {
      ['__proto__']: [inner('__proto__'), inner('toString'), fixed('valueOf', 1)],
      constructor: symbols('hasOwnProperty', 'toString', '__proto__'),
      toString: 'toString',
    }),
  ],
  ['a name used before its definition', record('a.R', { x: 'S', y: inner('S') })],
  ['a type defined twice', record('a.R', { x: inner('S'), y: inner('S') })],
  ['comments', '/* licence */ {"type": "array", /* "of" */ "items": "int", "doc": "a//b"}'],
  [
    'unknown attributes',
    record(
      'R',
      {
        a: field({ type: 'string', 'avro.java.string': 'Utf8', name: 'R' }, { order: 'DESCENDING', doc: null }),
        b: { type: 'array', items: { type: 'int', logicalType: 7, 'connect.name': { type: 'x' } }, default: [] },
        c: { ...symbols('E', 'A'), default: null, items: 'nothing' },
      },
      { logicalType: 'unheard-of', version: 2 ** 62 },
    ),
  ],
])("reads and writes Java's data under Java's names, for a schema with %s", async (_, given) => {
  const printed = await java.print(given);
  // Values are compared, and not bytes, because Java writes a map's entries in no fixed order.
  const shown = async (bytes: Buffer): Promise<unknown> => JSON.parse(await java.show(given, bytes));
  for (const [schema, writerSchema] of [[given], [printed], [given, printed], [printed, given]]) {
    const format = plainAvro({ schema: schema!, writerSchema, unions: 'wrapped' });
    for (let seed = 1; seed <= 8; seed++) {
      const [bytes] = (await java.random(given, seed * 7_919_113)) as [Buffer];
      const value = read(format, bytes);
      // Java's JSON encoding names each field, symbol and branch. It has bytes as one character for each byte.
      const inJava = JSON.stringify(value, function (this: Record<string, unknown>, key, part: unknown) {
        return Buffer.isBuffer(this[key]) ? this[key].toString('latin1') : part;
      });
      expect(await shown(await java.write(given, inJava))).toEqual(await shown(bytes));
      expect(await shown(write(format, value))).toEqual(await shown(bytes));
    }
  }
});

const POINT = record('Point', {
  x: 'long',
  y: field('double', { default: 'NaN' }),
  constructor: field('int', { default: 4 }),
});

it.each<[Schema, string, unknown]>([
  ['double', '"NaN"', NaN],
  ['double', '"-Infinity"', -Infinity],
  ['float', '"Infinity"', Infinity],
  ['double', '"1.5"', 1.5],
  ['double', '-0.0', -0],
  ['double', '100000000000000000000', 1e20],
  ['double', '1.7976931348623157E308', Number.MAX_VALUE],
  ['float', '0.1', Math.fround(0.1)],
  ['long', '-9223372036854775808', -(2n ** 63n)],
  ['bytes', '"\\u0000\\u00ff"', hex('00ff')],
  [fixed('F', 2), '"a"', hex('6100')],
  [decimal(4, 2), '"\\u0001\\u0000"', '2.56'],
  [['null', 'long'], '9007199254740993', 9007199254740993n],
  [['string', 'null'], 'null', null],
  [['double', 'string'], '"NaN"', 'NaN'],
  [map(array(['null', 'int'])), '{"__proto__": [null, 1]}', JSON.parse('{"__proto__": [null, 1]}')],
  [array(POINT), '[{"x": 9007199254740993}]', [{ x: 9007199254740993n, y: NaN, constructor: 4 }]],
])('fills in the default of %j from %s as Java does', async (type, json, expected) => {
  const given = `{"type": "record", "name": "R", "fields": [{"name": "a", "type": ${JSON.stringify(type)}, "default": ${json}}]}`;
  const writerSchema = record('R', {});
  const inJava = await java.resolve(writerSchema, hex(''), given);
  for (const schema of [given, await java.print(given)]) {
    const format = plainAvro({ schema, writerSchema });
    expect(read(format, '')).toEqual({ a: expected });
    expect(read(plainAvro({ schema }), inJava)).toEqual({ a: expected });
    expect(write(format, {})).toEqual(inJava);
  }
});
