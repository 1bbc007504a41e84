import { type Format, plainAvro } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { array, decimal, fixed, hex, logical, map, read, record, symbols, write } from './avro-samples.js';
import { Task } from './bound-formats.js';
import { randomUnion } from './random-avro.js';

const MILLIS = logical('long', 'timestamp-millis');

async function warningsOf(format: Format<unknown>, task = new Task({ url: 'unused' })): Promise<string[]> {
  await task.reader(format);
  return task.logged.splice(0);
}

describe('a value that is read and written again', () => {
  it.each<[unknown[], string, unknown]>([
    [['null', decimal(10, 2), 'string'], '04 06 30 30 37', '007'],
    [[MILLIS, 'string'], `02 28 ${Buffer.from('2024-01-31T12:00:00Z').toString('hex')}`, '2024-01-31T12:00:00Z'],
    [['int', 'float'], '02 00 00 00 80', -0],
    [['long', 'double'], '02 00 00 00 00 00 00 00 80', -0],
    [[MILLIS, 'int'], '02 0e', 7],
    [[decimal(10, 2), 'long'], '02 0e', 7],
    [[logical('int', 'date'), MILLIS], '02 00', new Date(0)],
  ])('stays in its branch of %j', (schema, bytes, value) => {
    const format = plainAvro({ schema });
    expect(read(format, hex(bytes))).toEqual(value);
    expect(write(format, value)).toEqual(hex(bytes));
  });

  it('is the same for random schemas, and so are its bytes if it is wrapped or there was no warning', async () => {
    const task = new Task({ url: 'unused' });
    const seen = { withoutWarning: 0, inAnotherBranch: 0 };
    for (let seed = 1; seed <= 250; seed++) {
      const { schema, message } = randomUnion(seed);
      const longs = seed % 3 === 0 ? 'bigint' : 'auto';
      const [bare, wrapped] = [plainAvro({ schema, longs }), plainAvro({ schema, longs, unions: 'wrapped' })];
      const warned = (await warningsOf(bare, task)).length > 0;
      expect(await warningsOf(wrapped, task)).toEqual([]);
      if (!warned) seen.withoutWarning++;
      for (let round = 0; round < 10; round++) {
        const bytes = message();
        const place = `seed ${seed}, message ${bytes.toString('hex')}`;
        expect(write(wrapped, read(wrapped, bytes)).equals(bytes), place).toBe(true);
        const value = read(bare, bytes);
        const again = write(bare, value);
        if (again.equals(bytes)) continue;
        seen.inAnotherBranch++;
        expect(warned, place).toBe(true);
        expect(read(bare, again), place).toEqual(value);
      }
    }
    expect(seen.withoutWarning).toBeGreaterThan(100);
    expect(seen.inAnotherBranch).toBeGreaterThan(25);
  });
});

it('converts a value in another spelling if no branch has it as it is', () => {
  const format = plainAvro({ schema: ['null', 'float', decimal(4, 2), MILLIS] });
  const given = [0.1, '7', '1970-01-01T01:00:00+01:00', 0.123];
  expect(given.map((value) => read(format, write(format, value)))).toEqual([
    '0.10',
    '7.00',
    new Date(0),
    Math.fround(0.123),
  ]);
});

describe('branches that cannot be told apart', () => {
  it.each<[unknown[], string]>([
    [['null', 'int', 'long'], 'int and long'],
    [['double', 'boolean', 'float'], 'double and float'],
    [[decimal(9, 2), 'string'], 'decimal(9, 2) and string'],
    [['string', symbols('E', 'A')], 'string and shop.E'],
    [[symbols('E', 'A', 'B'), symbols('F', 'C', 'B')], 'shop.E and shop.F'],
    [['bytes', fixed('F', 3)], 'bytes and shop.F'],
  ])('are named with their field, once for a job: %j', async (union, pair) => {
    const format = plainAvro({ schema: record('shop.Order', { lines: array(record('Line', { id: map(union) })) }) });
    expect(await warningsOf(format)).toEqual([expect.stringContaining(`: ${pair} in field shop.Line.id.`)]);
    expect(await warningsOf(format)).toEqual([]);
  });

  it.each<[unknown[], object?]>([
    [['null', 'long', 'string', 'bytes', 'boolean', array('int'), record('A', {}), map('int')]],
    [['int', 'long'], { longs: 'bigint' }],
    [[MILLIS, 'string', 'int']],
    [[decimal(9, 2), 'double', logical('int', 'date'), symbols('E', 'A'), symbols('F', 'B')]],
    [[fixed('F', 1), fixed('G', 2)]],
  ])('are not found in %j', async (schema, options) => {
    expect(await warningsOf(plainAvro({ schema, ...options }))).toEqual([]);
  });

  it("are wrapped by unions: 'wrapped', which leaves an optional value bare", () => {
    const schema = record('R', { id: ['null', 'int', 'long'], note: ['null', 'string'] });
    const format = plainAvro({ schema, unions: 'wrapped' });
    expect(read(format, hex('04 0e 02 02 61'))).toEqual({ id: { long: 7 }, note: 'a' });
    expect(read(format, hex('00 00'))).toEqual({ id: null, note: null });
    expect(write(format, { id: { int: 7 } })).toEqual(hex('02 0e 00'));
    expect(() => write(format, { id: 7 })).toThrow(
      "value.id is 7, but its union needs to be told the branch: { 'int': … }",
    );
    expect(() => write(format, { id: { int: 0.5 } })).toThrow('value.id.int is 0.5, but the schema has int');
  });
});
