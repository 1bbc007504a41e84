import fc from 'fast-check';
import { json, plainAvro } from 'keyshed';
import { describe, expect, it } from 'vitest';
import {
  array,
  decimal,
  EVERYTHING,
  fixed,
  hex,
  LIST,
  logical,
  map,
  read,
  record,
  write,
} from './avro/avro-samples.js';
import { SEEDED } from './json/json-samples.js';

const long = (value: number | bigint): Buffer => write(plainAvro({ schema: 'long' }), value);

/** Changes, inserts and removes bytes, with a liking for those that make lengths and counts huge or negative. */
function damaged(original: Buffer, telling: readonly number[]): fc.Arbitrary<Buffer> {
  const byte = fc.oneof(fc.constantFrom(...telling), fc.nat(255));
  const edit = fc.tuple(fc.nat(original.length), fc.nat(3), fc.array(byte, { maxLength: 6 }));
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const bytes = [...original];
    for (const [at, removed, added] of edits) bytes.splice(at, removed, ...added);
    return Buffer.from(bytes);
  });
}

/** A TypeError or a RangeError would be an accident, and not a refusal. */
function outcome(use: () => unknown): { value: unknown } | undefined {
  try {
    return { value: use() };
  } catch (error) {
    expect(error).toMatchObject({ name: 'Error', message: expect.stringMatching(/^(it|a number) /) });
    return undefined;
  }
}

describe('Avro', () => {
  it.each<[string | object, Buffer, string]>([
    [array('int'), long(2 ** 40), 'it claims 1,099,511,627,776 items, more than its bytes can hold'],
    [array('null'), long(2 ** 31), 'it claims 2,147,483,648 items'],
    [array(array('null')), Buffer.concat([long(2), long(60_000), long(0), long(60_000)]), 'it claims 60,000 items'],
    [map('null'), long(2n ** 62n), 'it has the long 4611686018427387904'],
    [array('int'), Buffer.concat([long(-1), long(-2)]), 'it claims a length of -2 bytes'],
    ['string', long(2 ** 30), 'it claims a length of 1,073,741,824 bytes where 0 are left'],
    ['bytes', long(-1), 'it claims a length of -1 bytes'],
    [fixed('F', 8), hex('01'), 'it ends before its value does'],
    ['double', hex('00 00'), 'it ends before its value does'],
    ['long', hex('80'), 'it ends before its value does'],
    ['long', hex('80 80 80 80 80'), 'it ends before its value does'],
    ['long', Buffer.alloc(1000, 0xff), 'more than 64 bits'],
    ['int', long(2 ** 31), 'it has 2147483648 in place of an int'],
    ['boolean', hex('02'), 'it has 2 in place of a boolean'],
    ['string', hex('02 ff'), 'not valid UTF-8'],
    [['null', 'int'], long(2), 'it names branch 2 of a union that has 2'],
    [{ type: 'enum', name: 'E', symbols: ['A'] }, long(-1), 'it names symbol -1 of an enum that has 1'],
    ['int', hex('02 00'), 'it goes on for 1 byte after its value'],
    [LIST, Buffer.alloc(1_000_000, 2), 'nested more than 200 levels'],
  ])('refuses what the bytes cannot hold, also in a field that is skipped (%#)', (schema, bytes, message) => {
    expect(() => read(plainAvro({ schema }), bytes)).toThrow(message);
    // The content of a value that is not wanted is not looked at.
    if (/in place of|UTF-8|symbol/.test(message)) return;
    const skipping = plainAvro({ schema: record('R', {}), writerSchema: record('R', { gone: schema }) });
    expect(() => read(skipping, bytes)).toThrow(message);
  });

  it('refuses a decimal that would take long to convert', () => {
    const bytes = write(plainAvro({ schema: 'bytes' }), Buffer.alloc(1_000_000, 1));
    expect(() => read(plainAvro({ schema: decimal(9, 2) }), bytes)).toThrow('more than 1,000 digits');
  });

  it('takes 200 levels and no more, whether it reads, resolves or writes', () => {
    const list = (levels: number): object => ({ next: levels > 1 ? list(levels - 1) : null });
    const bytes = (levels: number): Buffer => Buffer.from([...Array<number>(levels - 1).fill(2), 0]);
    for (const format of [plainAvro({ schema: LIST }), plainAvro({ schema: LIST, writerSchema: LIST })]) {
      const decode = format.decoder();
      expect(() => read(format, bytes(201), decode)).toThrow('nested more than 200 levels');
      expect(read(format, bytes(200), decode)).toEqual(list(200));
      expect(write(format, list(200))).toEqual(bytes(200));
      expect(() => write(format, list(201))).toThrow('nested more than 200 levels');
    }
  });

  it('gives an error, or a value that the bytes and none beside them hold, for damaged messages', () => {
    const logicals = { price: decimal(9, 2), day: logical('int', 'date'), at: logical('long', 'timestamp-micros') };
    const schema = record('R', { all: EVERYTHING, ...logicals });
    const all = {
      ...{ nothing: null, flag: true, int: -70, long: 2n ** 60n, float: 0.5, double: 0.1, bytes: hex('0102') },
      ...{ text: 'Zürich', hash: hex('01020304'), suit: 'HEARTS', longs: [1, -300], labels: { a: 'b', c: null } },
      ...{ event: { 'a.Closed': { id: 3 } }, list: { next: { next: null } } },
    };
    const format = plainAvro({ schema });
    const original = write(format, { all, price: '1.50', day: '2026-01-31', at: new Date(1e12) });
    const raw = plainAvro({ schema, logicalTypes: false });
    const skipping = plainAvro({ schema: record('R', {}), writerSchema: schema });
    let accepted = 0;
    const check = fc.property(damaged(original, [0, 1, 2, 0x7f, 0x80, 0xfe, 0xff]), (bytes) => {
      const alone = outcome(() => format.decoder()(bytes, 0, bytes.length));
      expect(outcome(() => read(format, bytes))).toEqual(alone);
      const skipped = outcome(() => read(skipping, bytes));
      if (!alone) return;
      accepted++;
      expect(skipped).toEqual({ value: {} });
      expect(read(format, write(raw, read(raw, bytes)))).toEqual(alone.value);
    });
    fc.assert(check, { ...SEEDED, numRuns: 2000 });
    expect(accepted).toBeGreaterThan(25);
  });
});

describe('JSON', () => {
  const nested = (levels: number): string => `${'['.repeat(levels)}"\\"${'[{'.repeat(300)}"${']'.repeat(levels)}`;

  it('takes 200 levels and no more, and does not count brackets in strings or side by side', () => {
    expect(read(json(), nested(200))).toEqual(JSON.parse(nested(200)));
    expect(read(json(), `[${'{},'.repeat(999)}[]]`)).toHaveLength(1000);
    for (const text of [nested(201), '{"a":'.repeat(201), '['.repeat(5_000_000)]) {
      expect(() => read(json(), text)).toThrow('it is nested more than 200 levels deep');
    }
  });

  it('refuses an integer that would take long to convert, also in a shape that it has learned', () => {
    const format = json({ bigint: true });
    const decode = format.decoder();
    for (let lesson = 0; lesson < 40; lesson++) read(format, '{"n":1}', decode);
    expect(read(format, `{"n":${'9'.repeat(1000)}}`, decode)).toEqual({ n: 10n ** 1000n - 1n });
    expect(() => read(format, `{"n":${'9'.repeat(1001)}}`, decode)).toThrow('more than 1,000 characters');
  });

  it("gives an error or JSON.parse's value for damaged messages near the limit", () => {
    const depthOf = (value: unknown): number =>
      typeof value === 'object' && value !== null ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;
    const text = `${'['.repeat(199)}{"a":"\\\\","b":"[[\\"{","c":1}${']'.repeat(199)}`;
    const wrapped = fc.tuple(damaged(Buffer.from(text), [...Buffer.from('[]{}"\\ ')]), fc.nat(1));
    const seen = new Set<string>();
    const check = fc.property(wrapped, ([inner, extra]) => {
      const bytes = Buffer.concat([Buffer.alloc(extra, '['), inner, Buffer.alloc(extra, ']')]);
      let expected: { value: unknown } | undefined;
      try {
        expected = { value: JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes)) };
      } catch {
        expected = undefined;
      }
      const kind = !expected ? 'invalid' : depthOf(expected.value) > 200 ? 'deep' : 'valid';
      seen.add(kind);
      expect(JSON.stringify(outcome(() => read(json(), bytes)))).toBe(
        JSON.stringify(kind === 'valid' ? expected : undefined),
      );
    });
    fc.assert(check, { ...SEEDED, numRuns: 1000 });
    expect([...seen].sort()).toEqual(['deep', 'invalid', 'valid']);
  });
});
