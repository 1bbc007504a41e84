import { plainAvro } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { deserialize, serialize } from '../../../../src/values/serialization.js';
import { array, decimal, field, fixed, hex, LIST, logical, map, read, record, symbols, write } from './avro-samples.js';

type Schema = string | object;
const written = (schema: Schema, value: unknown): Buffer => write(plainAvro({ schema }), value);
const again = (schema: Schema, value: unknown): unknown => read(plainAvro({ schema }), written(schema, value));
const evolved = (writerSchema: Schema, schema: Schema, value: unknown): unknown =>
  read(plainAvro({ schema, writerSchema }), written(writerSchema, value));

describe('values', () => {
  it("writes the example of Avro's specification", () => {
    expect(written(record('test', { a: 'long', b: 'string' }), { a: 27, b: 'foo' })).toEqual(hex('36 06 66 6f 6f'));
  });

  it('gives a long as a number only where that is safe, unless told to give bigints', () => {
    const edges = [2n ** 53n - 1n, 1n - 2n ** 53n, 2n ** 53n, -(2n ** 53n), -4503599627370497n, 0n];
    expect(again(array({ type: 'long' }), edges)).toEqual([
      9007199254740991,
      -9007199254740991,
      9007199254740992n,
      -9007199254740992n,
      -4503599627370497,
      0,
    ]);
    expect(read(plainAvro({ schema: array('long'), longs: 'bigint' }), written(array('long'), edges))).toEqual(edges);
  });

  it('gives plain data that can be stored, and that shares nothing with the batch or another record', () => {
    const schema = record('R', { at: logical('long', 'timestamp-millis'), id: 'long', raw: 'bytes', of: map(LIST) });
    const value = { at: new Date(5), id: 2n ** 60n, raw: Buffer.of(1), of: JSON.parse('{"__proto__":{"next":null}}') };
    const message = written(schema, value);
    const decoded = plainAvro({ schema }).decoder()(message, 0, message.length);
    message.fill(0);
    expect(decoded).toStrictEqual(value);
    expect(deserialize(serialize(decoded), 'It')).toStrictEqual(value);

    const defaults = record('R', { tags: field(['null', array('int')], { default: [1] }) });
    const format = plainAvro<{ tags: number[] }>({ schema: defaults, writerSchema: record('R', {}) });
    read(format, '').tags.push(2);
    expect(read(format, '')).toStrictEqual({ tags: [1] });
  });

  it('keeps earlier results intact, whatever the size of later ones', () => {
    const format = plainAvro<string>({ schema: 'string' });
    const values = [10, 60_000, 10_000, 300_000, 0, 5].map((length, index) => String(index).repeat(length));
    const messages = values.map(format.encoder());
    expect(messages.map((message) => read(format, message))).toEqual(values);
  });

  it('writes the default, or else null, for a field that is left out', () => {
    const schema = record('R', { note: ['string', 'null'], size: field('int', { default: 7 }) });
    expect(again(schema, { stray: undefined })).toEqual({ note: null, size: 7 });
  });

  it('wraps only the objects of a union, and only if it has several', () => {
    const [A, B] = [record('n.A', { id: 'int' }), record('n.B', { id: 'int' })];
    const bare = [null, 1, 2 ** 40, 2n ** 60n, 0.5, 0.1, 'x', { id: 1 }, [true]];
    expect(again(array(['null', 'int', 'long', 'float', 'double', 'string', A, array('boolean')]), bare)).toEqual(bare);
    const wrapped = [{ 'n.B': { id: 1 } }, { 'n.A': { id: 1 } }, { map: { id: 1 } }, 'x'];
    expect(again(array([A, B, map('int'), 'string']), wrapped)).toEqual(wrapped);
  });

  it.each<[Schema, unknown, unknown]>([
    [decimal(9, 2), 12.5, '12.50'],
    [decimal(30, 2), 10n ** 25n, '10000000000000000000000000.00'],
    [decimal(9, 8), -1e-7, '-0.00000010'],
    [decimal(2, 2), '0.5000', '0.50'],
    [logical('int', 'date'), new Date('1969-12-31'), '1969-12-31'],
    [logical('long', 'timestamp-millis'), 1500, new Date(1500)],
    [logical('long', 'timestamp-millis'), '2026-01-01T01:30:00+01:30', new Date('2026-01-01T00:00:00Z')],
    [logical('long', 'timestamp-micros'), new Date(-1), '1969-12-31T23:59:59.999000Z'],
    [logical('long', 'unheard-of'), 5, 5],
    [decimal(2, 3), Buffer.of(1), Buffer.of(1)],
  ])('takes another spelling for %j', (schema, given, expected) => {
    expect(again(schema, given)).toEqual(expected);
  });

  it('leaves logical types as they are stored, if told to', () => {
    const schema = logical('long', 'timestamp-millis');
    const endOfTime = written('long', 2n ** 63n - 1n);
    expect(() => read(plainAvro({ schema }), endOfTime)).toThrow('read it with logicalTypes: false');
    expect(read(plainAvro({ schema, logicalTypes: false }), endOfTime)).toBe(2n ** 63n - 1n);
  });
});

it.each<[Schema, unknown, string]>([
  [record('R', { a: 'int' }), { a: 1, b: 2 }, "whose field 'b' is not in R"],
  [record('R', { a: ['null', record('S', {})] }), { a: { c: 1 } }, "value.a is { c: 1 }, whose field 'c' is not in S"],
  [
    record('R', { a: array(map('int')) }),
    { a: [{}, { 'x y': 1.5 }] },
    'value.a[1]["x y"] is 1.5, but the schema has int',
  ],
  [record('R', { a: 'string' }), {}, 'value.a is missing, but the schema has string'],
  [record('R', { a: ['null', 'int'] }), new Map([['a', 1]]), 'but the schema has R'],
  [record('R', { a: ['null', 'int'] }), 'text', 'but the schema has R'],
  [map('int'), new Map([['a', 1]]), 'Object.fromEntries'],
  [map('int'), { '\uD800': 1 }, 'half of a surrogate pair'],
  ['string', 'a\uD800', 'half of a surrogate pair'],
  ['int', 2 ** 31, 'but the schema has int'],
  ['int', 1n, 'value is 1n, but an int is a number'],
  ['long', 2 ** 53, 'may have been rounded'],
  ['long', 2n ** 63n, 'beyond the 64 bits'],
  ['float', 1e39, 'too large for a float'],
  [symbols('E', 'A'), 'constructor', "one of [ 'A' ]"],
  [symbols('E', 'A'), 'B', "one of [ 'A' ]"],
  [fixed('F', 2), Buffer.of(1), 'a Buffer of 2 bytes'],
  [['null', 'int', 'string'], true, 'null or int or string'],
  [[record('A', {}), record('B', {})], {}, "{ 'A': … } or { 'B': … }"],
  [decimal(4, 2), '1.005', 'decimal(4, 2) has 2 digits after the point'],
  [decimal(4, 2), 0.1 + 0.2, 'round the value first'],
  [decimal(4, 2), '100', '2 digits before the point'],
  [decimal(4, 2), '1,5', 'takes text such as'],
  [logical('int', 'date'), '2026-02-30', 'takes text such as'],
  [logical('int', 'date'), new Date(1), 'midnight UTC'],
  [logical('long', 'timestamp-millis'), '2026-01-01T00:00:00', 'takes a Date'],
  [logical('long', 'timestamp-millis'), '2026-01-01T00:00:00.0001Z', 'has 3 digits after the second'],
  [logical('long', 'timestamp-millis'), new Date(NaN), 'takes a Date'],
  [logical('long', 'timestamp-micros'), 1_700_000_000_000, 'takes a Date'],
  [logical('long', 'timestamp-nanos'), '2300-01-01T00:00:00Z', 'beyond the range of timestamp-nanos'],
  [logical('long', 'local-timestamp-millis'), new Date(0), 'takes text'],
  [logical('int', 'time-millis'), '24:00:00', 'takes text'],
  [logical('string', 'uuid'), 'abc', '8-4-4-4-12'],
])('refuses to write what would not come back (%#)', (schema, value, message) => {
  expect(() => written(schema, value)).toThrow(message);
});

describe('names', () => {
  it.each(['constructor', '__proto__', 'toString', 'hasOwnProperty', 'größe', '名前', 'class'])(
    'reads, writes and leaves out a field, and has a type and a symbol, named %s',
    (name) => {
      const schema = record('R', { [name]: field(['null', symbols(name, 'A', name)], { default: null }) });
      const value = read(plainAvro({ schema }), hex('02 02')) as object;
      expect(Object.entries(value)).toEqual([[name, name]]);
      expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
      expect(written(schema, value)).toEqual(hex('02 02'));
      expect(written(schema, {})).toEqual(hex('00'));
      expect(Object.entries(evolved(record('R', {}), schema, {}) as object)).toEqual([[name, null]]);
      expect(() => written(record('R', { [name]: 'int' }), {})).toThrow(`value.${name} is missing`);
    },
  );

  it("takes any text as a writer's name, and runs none of it", () => {
    const odd = ['a-b', '"]; throw 1; //', "'); throw 1; //", '`${boom}`', '\\', '\n\u2028', ''];
    const fields = Object.fromEntries(odd.map((name) => [name, symbols(`E${name}`, name)]));
    const namespace = "'];throw 1;//";
    const writerSchema = record('R', fields, { namespace });
    const schema = record('R', { kept: field(symbols('E', 'A'), { default: 'A' }) }, { namespace });
    expect(read(plainAvro({ schema, writerSchema }), Buffer.alloc(odd.length))).toEqual({ kept: 'A' });
    const renamed = record('R', { total: field('int', { aliases: ['net-total'] }) });
    const format = plainAvro({ schema: renamed, writerSchema: record('R', { 'net-total': 'int' }) });
    expect(read(format, hex('0e'))).toEqual({ total: 7 });
  });

  it('keeps what looks like a comment inside a string', () => {
    const schema = `// A link
      { "type": "record", /* "a quote */ "name": "R", "doc": "ends in \\\\",
        "fields": [{ "name": "url", "type": "string", "default": "http://a/*b*/\\"//" }] }`;
    expect(again(schema, {})).toEqual({ url: 'http://a/*b*/"//' });
  });
});

describe('another schema', () => {
  it('takes NaN and the infinities as defaults in a schema that is an object', () => {
    const schema = record('R', {
      a: field('float', { default: NaN }),
      b: field(array('double'), { default: [-Infinity] }),
    });
    expect(evolved(record('R', {}), schema, {})).toEqual({ a: NaN, b: [-Infinity] });
  });

  it('refuses a default that its logical type cannot read only where the default is needed', () => {
    const schema = record('R', { price: field(decimal(4, 2), { default: '' }) });
    expect(evolved(schema, schema, { price: '1.50' })).toEqual({ price: '1.50' });
    expect(() => evolved(record('R', {}), schema, {})).toThrow('field price: its default cannot be read');
  });

  it('finds the branch for a record of another namespace each time that the record is used', () => {
    const writerSchema = record('R', { first: record('old.B', { id: 'int' }), second: 'old.B' });
    const schema = record('R', { first: [record('A', {}), record('B', { id: 'int' })], second: ['A', 'B'] });
    const value = evolved(writerSchema, schema, { first: { id: 1 }, second: { id: 2 } });
    expect(value).toEqual({ first: { B: { id: 1 } }, second: { B: { id: 2 } } });
  });

  it('gives one written field to each field that has its name or alias', () => {
    const schema = record('R', { old: 'int', renamed: field('long', { aliases: ['old'] }), last: 'int' });
    expect(evolved(record('R', { old: 'int', last: 'int' }), schema, { old: 1, last: 2 })).toEqual({
      old: 1,
      renamed: 1,
      last: 2,
    });
  });

  it('converts units and scales, and refuses a record that would be rounded', () => {
    const [millis, micros] = [logical('long', 'timestamp-millis'), logical('long', 'timestamp-micros')];
    expect(evolved(millis, micros, 1001)).toBe('1970-01-01T00:00:01.001000Z');
    expect(evolved(micros, ['null', millis], new Date(1001))).toEqual(new Date(1001));
    expect(evolved(decimal(4, 1), decimal(9, 3), '-1.5')).toBe('-1.500');
    expect(evolved('int', millis, 7)).toEqual(new Date(7));
    expect(evolved(millis, 'long', 7)).toBe(7);
    expect(() => evolved(micros, millis, '1970-01-01T00:00:00.000001Z')).toThrow('has 3 digits after the second');
    expect(() => evolved(decimal(9, 3), decimal(4, 1), '1.25')).toThrow('has 1 digit after the point');
    expect(() => evolved('long', 'double', 2n ** 53n + 1n)).toThrow('9007199254740993');
    expect(() => evolved(logical('int', 'date'), millis, '2026-01-01')).toThrow('cannot read date as timestamp-millis');
  });

  it('reads defaults exactly, and ignores those of the writer', () => {
    const schema = `{"type": "record", "name": "R", "fields": [
      {"name": "most", "type": "long", "default": 9223372036854775807},
      {"name": "price", "type": ${JSON.stringify(decimal(4, 2))}, "default": "\\u00ff"},
      {"name": "note", "type": ["string", "null"], "default": null}]}`;
    const writerSchema = record('R', { gone: field('int', { default: 'invalid' }) });
    const expected = { most: 2n ** 63n - 1n, price: '-0.01', note: null };
    expect(read(plainAvro({ schema, writerSchema }), hex('02'))).toEqual(expected);
    expect(again(schema, {})).toEqual(expected);
  });

  it("reads a writer's schema whose namespace only Java takes", () => {
    const fields = { a: fixed('Id', 1), b: 'my-team.2026.Id', c: { type: 'Id' } };
    const format = plainAvro({
      schema: record('R', { c: fixed('Id', 1) }),
      writerSchema: record('R', fields, { namespace: 'my-team.2026' }),
    });
    expect(read(format, hex('01 02 03'))).toEqual({ c: hex('03') });
  });

  it('does not take one record for another of the same shape', () => {
    const [opened, closed] = [record('Opened', { id: 'int' }), record('Closed', { id: 'int' })];
    expect(() => evolved(opened, closed, { id: 1 })).toThrow('Closed lacks the alias Opened');
    expect(() => evolved([opened, 'null'], ['null', closed], { id: 1 })).toThrow("its Opened does not fit the job's");
  });

  it('names the field that does not fit', () => {
    const withId = (id: string): object => record('R', { n: 'int', inner: record('S', { n: 'int', id }) });
    expect(() => plainAvro({ schema: withId('int'), writerSchema: withId('string') })).toThrow(
      'The writerSchema of plainAvro cannot be used: field inner: field id: cannot read "string" as "int".',
    );
  });
});

it.each<[object, string]>([
  [{}, 'The schema of plainAvro is undefined'],
  [{ schema: '{"type":' }, 'not valid JSON'],
  [{ schema: 'strin' }, 'undefined type name: strin'],
  [{ schema: { type: 'record', name: 'R', fields: [{ name: 'a' }] } }, 'a type is missing'],
  [{ schema: record('int', {}) }, 'cannot rename primitive type'],
  [{ schema: [fixed('F', 1), array(fixed('F', 2))] }, 'duplicate type name: F'],
  [{ schema: ['int', logical('int', 'date')] }, 'duplicate union branch name: int'],
  [{ schema: symbols('E', 'A', 'A') }, 'duplicate symbol in E: A'],
  [{ schema: record('R', { a: field('double', { default: 'many' }) }) }, "field a cannot have the default 'many'"],
  [{ schema: record('R', { a: field('R', { default: {} }) }) }, 'it contains itself'],
  [{ schema: '/* never closed "int"' }, 'not valid JSON'],
  [{ schema: 'int', unions: true }, "'auto' or 'wrapped'"],
  [{ schema: record('R', { 'a;throw 1': 'int' }) }, 'invalid field name'],
  [{ schema: record('R', { a: field(['null', 'int'], { default: 'x' }) }) }, 'fits no branch'],
  [{ schema: 'int', longs: 'number' }, "'auto' or 'bigint'"],
  [{ schema: 'int', registry: 'x' }, "no option 'registry'"],
])('checks its options when given: %j', (options, message) => {
  expect(() => plainAvro(options as never)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(message) }),
  );
});
