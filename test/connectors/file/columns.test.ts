import { fileSource, type FileSourceOptions } from 'keyshed';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { read, save } from './read-file.js';

type Options = Partial<FileSourceOptions>;
type Type = NonNullable<FileSourceOptions['columns']>[string];

/** The values of a column with these cells, or the message that stops it. */
async function column(type: Type, cells: readonly string[], options: Options = {}, delimiter = ';'): Promise<unknown> {
  const text = `id${delimiter}v\n${cells.map((cell) => `x${delimiter}"${cell}"\n`).join('')}`;
  const { values, error } = await read(save(text, 'a.csv'), { columns: { v: type }, ...options });
  return error?.message.replace(/^.*?a\.csv, /, '') ?? values.map((row) => (row as { v: unknown }).v);
}

afterEach(() => vi.unstubAllEnvs());

describe('a column of numbers', () => {
  it.each<[string[], number[], Options?]>([
    [
      ['12.5', '1.234', '1,234', '.5', '1.5E+03', '+7', '007'],
      [12.5, 1.234, 1234, 0.5, 1500, 7, 7],
    ],
    [
      ['1.234', '1,234', '12,5'],
      [1234, 1.234, 12.5],
    ],
    [
      ['0,123', '1234,567', '1.234.567,8', '1\u00a0234,5', '1 234'],
      [0.123, 1234.567, 1234567.8, 1234.5, 1234],
    ],
    [
      ["1'234.5", '12,34,567', '1,234,567'],
      [1234.5, 1234567, 1234567],
    ],
    [
      ['(5)', '5-', '−5', '－１２'],
      [-5, -5, -5, -12],
    ],
    [
      ['1,5', '2.5'],
      [1.5, 2.5],
    ],
    [['1.234'], [1234], { decimal: ',' }],
    [['1.234'], [1.234], { decimal: '.' }],
  ])('reads %j', async (cells, values, options) => {
    expect(await column('number', cells, options)).toEqual(values);
  });

  it.each(['0x10', '5%', '$5', '1,23,4', '1.2.3', '2²', 'NaN', 'Infinity', '--5', '(-5)', '.', '1e', '#DIV/0!', '1 2'])(
    'refuses %j',
    async (cell) =>
      expect(await column('number', [cell])).toContain(`line 2: "v" holds "${cell}", which is not a number`),
  );

  it('takes 1.234 between commas as a program means it, unless the file shows decimal commas', async () => {
    expect(await column('number', ['1.234'], {}, ',')).toEqual([1.234]);
    expect(await column('number', ['1.234', '0,5'], {}, ',')).toEqual([1234, 0.5]);
    expect(await column('number', ['1,234'], {}, ',')).toContain('could be 1234 or 1.234');
    const other = await read(save('a,b\n1.234,"0,5"\n'), { columns: { a: 'number', b: 'number' } });
    expect(other.error?.message).toContain('could be 1.234 or 1234');
  });

  it.each<[Type, string[], string]>([
    [
      'number',
      ['7', '1.234'],
      `line 3: "v" holds "1.234", which could be 1.234 or 1234; say which with decimal: '.' or decimal: ','.`,
    ],
    ['integer', ['1.234'], 'could be 1.234 or 1234'],
    ['number', ['1,5', '2.5', '1,234'], 'line 4: "v" holds "1,234", which could be'],
    [
      'timestamp',
      ['01/02/2024'],
      `"01/02/2024", which could be 1 February 2024 or 2 January 2024; say which with dateOrder: 'dmy' or dateOrder: 'mdy'.`,
    ],
    ['timestamp', ['13/02/2024', '02/13/2024', '01.02.2024'], 'line 4: "v" holds "01.02.2024", which could be'],
    ['timestamp', ['1/31/24'], 'yearsFrom: 1950'],
    ['timestamp', ['1706709900'], "dateNumbers: 'seconds'"],
  ])('or dates does not guess or skip: %s %j', async (type, cells, message) => {
    expect(await column(type, cells, { onBadRecord: 'skip' })).toContain(message);
  });

  it('stops where a row far down goes against the top', async () => {
    const rows = `${'x'.repeat(1000)};1,5\n`.repeat(1100);
    const { error } = await read(save(`id;v\n${rows}x;2.5\n`), { columns: { v: 'number' }, onBadRecord: 'skip' });
    expect(error?.message).toMatch(/line 1102: "v" holds "2.5", which is not written as the rows at the top.*decimal/);
  });
});

describe('a column of whole numbers', () => {
  it.each<[string[], string, unknown]>([
    [['330,579', '-1,250', '7'], ',', [330_579, -1250, 7]],
    [['330,000', '126,001'], '\t', [330_000, 126_001]],
    [['330.000', '12.0'], ',', [330, 12]],
    [['330.000', '1.250.000'], ',', [330_000, 1_250_000]],
    [['330.000'], ',', expect.stringContaining('could be 330.000 or 330000')],
    [['330,000'], ',', expect.stringContaining('could be 330000 or 330.000')],
    [['330,579'], ';', expect.stringContaining('could be 330579 or 330.579')],
    [['330,579', '0,5'], ',', expect.stringContaining('"330,579", which is not a whole number')],
  ])('reads %j between %j only where the separator is clear', async (cells, delimiter, expected) => {
    expect(await column('integer', cells, {}, delimiter)).toEqual(expected);
  });

  it('takes 330.000 for 330 if another column shows decimal points', async () => {
    const { values } = await read(save('n,price\n330.000,2.5\n'), { columns: { n: 'integer', price: 'number' } });
    expect(values).toEqual([{ n: 330, price: 2.5 }]);
  });
});

describe('a number in a JSON field', () => {
  const field = (type: Type, literal: string, options?: Options) =>
    read(save(`{"note":"1 \\" 2","in":{"v":3},"v":${literal}}\n`), { columns: { v: type }, ...options });

  it.each<[Type, string, unknown]>([
    ['bigint', '1.234567890123456789e18', 1234567890123456789n],
    ['bigint', '-12345678901234567891.0', -12345678901234567891n],
    ['bigint', '1e23', 10n ** 23n],
    ['bigint', '123456789012345678910E-1', 12345678901234567891n],
    ['integer', '1.5e3', 1500],
    ['number', '6.02214076e23', 6.02214076e23],
    ['string', '1234567890123456789', '1234567890123456789'],
    ['string', '1152921504606846976', '1152921504606846976'],
    ['string', '1.50', '1.50'],
    ['string', '1e999', '1e999'],
  ])('keeps its digits as %s: %s', async (type, literal, v) => {
    for (const bigint of [false, true])
      expect(await field(type, literal, { bigint })).toMatchObject({ values: [{ v }], warnings: [] });
  });

  it.each<[Type, string, string]>([
    ['integer', '9007199254740993', 'a number cannot hold exactly'],
    ['number', '1.234567890123456789e18', 'a number cannot hold exactly'],
    ['number', '1e999', 'is too large'],
    ['bigint', '12345678901234567891.5', 'is not a whole number'],
    ['bigint', '1e999999999', 'is not a whole number'],
    ['integer', '4503599627370497.5', 'is not a whole number'],
    ['integer', '4.99999999999999999', 'is not a whole number'],
  ])('is refused as %s with the digits that it has in the file: %s', async (type, literal, cause) => {
    expect((await field(type, literal)).error?.message).toContain(`"v" holds ${literal}, which ${cause}`);
  });

  it('is warned of, as in CSV, if it is held exactly but prints with other digits', async () => {
    const csv = await read(save('v\n1152921504606846976\n1152921504606846976\n'), { columns: { v: 'integer' } });
    for (const { values, warnings } of [await field('integer', '1152921504606846976'), csv]) {
      expect(values[0]).toEqual({ v: 2 ** 60 });
      expect(warnings).toEqual([expect.stringMatching(/1152921504606846976.*'bigint'/)]);
    }
  });

  it('leaves the other fields of its record as they are', async () => {
    const { values } = await field('string', '5,"x":-2.5,"y":1,"y":[7]', { otherColumns: 'keep' });
    expect(values).toEqual([{ note: '1 " 2', in: { v: 3 }, v: '5', x: -2.5, y: [7] }]);
    expect((await field('string', '05')).error?.message).toContain('not valid JSON');
  });
});

describe('other columns', () => {
  it.each(['drop', 'keep'] as const)('give a field to the column with its exact name: %s', async (otherColumns) => {
    const columns = { id: 'string?', _id: 'string?' } as const;
    const { values } = await read(save('{"_id":"a"}\n{"id":"b"}\n{"ID":"c","_id":"d"}'), { columns, otherColumns });
    expect(values).toEqual([
      { id: null, _id: 'a' },
      { id: 'b', _id: null },
      { id: 'c', _id: 'd' },
    ]);
  });

  it.each<[Type, string[], unknown]>([
    ['integer', ['12.0', '1,234,567'], [12, 1234567]],
    ['integer', ['1.5'], expect.stringContaining('not a whole number')],
    ['integer', ['1.23457E+11'], expect.stringContaining('not a whole number')],
    ['number', ['9007199254740993'], expect.stringContaining("'bigint'")],
    ['number', ['1.234567890123456789E+18'], expect.stringContaining('cannot hold exactly')],
    ['number', ['6.02214076e23', '.5e30', '5.e30'], [6.02214076e23, 5e29, 5e30]],
    ['number', ['1e999'], expect.stringContaining('too large')],
    ['bigint', ['9007199254740993', '-1'], [9007199254740993n, -1n]],
    ['boolean', ['TRUE', 'no', '1'], [true, false, true]],
    ['number?', ['', 'NA', 'n/a', '\\N', '3'], [null, null, null, null, 3]],
    ['string?', ['', 'NA', '007'], [null, 'NA', '007']],
    ['string', [' '], expect.stringContaining('"v" is empty')],
  ])('%s: %j', async (type, cells, expected) => expect(await column(type, cells)).toEqual(expected));

  it('apply to the fields of JSON records too', async () => {
    const columns = { id: 'bigint', price: 'number', at: 'timestamp', note: 'string?' } as const;
    const text =
      '{"ID":9007199254740993,"price":"1.250","at":"2024-01-31","x":1}\n{"id":"2","price":3,"at":"1 Feb 2024","note":"n"}\n[1]';
    const { values, error } = await read(save(text), { columns });
    expect(values).toEqual([
      { id: 9007199254740993n, price: 1.25, at: Date.UTC(2024, 0, 31), note: null },
      { id: 2n, price: 3, at: Date.UTC(2024, 1, 1), note: 'n' },
    ]);
    expect(error?.message).toContain('line 3: it is [ 1 ], not an object');
  });

  it.each<[Options, string]>([
    [{ decimal: ',' }, 'no columns'],
    [{ encoding: 'klingon' }, "encoding of fileSource is 'klingon'"],
    [{ delimiter: '"' }, 'delimiter'],
    [{ header: 0 }, 'header'],
    [{ columns: { a: 'timestamp' }, timeZone: 'Mars' }, "'Mars'"],
    [{ seperator: ';' } as Options, "no option 'seperator'"],
  ])('have their options checked at the call: %j', (options, cause) => {
    expect(() => fileSource({ path: 'a', ...options })).toThrow(cause);
  });
});

describe.each([
  ['UTC', 0],
  ['America/Los_Angeles', 480],
  ['Pacific/Chatham', -825],
])('a column of dates on a machine in %s', (zone, offset) => {
  const dates = (cells: string[], options?: Options): Promise<unknown> => {
    vi.stubEnv('TZ', zone);
    expect(new Date(2024, 0, 31).getTimezoneOffset()).toBe(offset);
    return column('timestamp', cells, options);
  };

  it('reads the usual spellings', async () => {
    const times = [
      ...[
        '2024-01-31T14:05:00Z',
        '2024-01-31 14:05',
        '2024/1/31 14:05:00.000',
        '20240131T140500Z',
        '2024年1月31日 14:05',
      ],
      ...['2024-01-31T19:35+05:30', '2024-01-31 09:05:00 -0500', '2024-01-31 15:05:00+01', '2024-01-31 14:05 UTC'],
      ...['31.01.2024, 14:05', '31-Jan-2024 14:05', 'January 31st, 2024 at 2:05 p.m.', '1/31/2024 2:05:00\u202fPM'],
      ...['Wed, 31 Jan 2024 14:05:00 GMT', 'Wed Jan 31 2024 15:05:00 GMT+0100 (Central European Standard Time)'],
    ];
    expect(await dates(times)).toEqual(times.map(() => Date.UTC(2024, 0, 31, 14, 5)));
    const days = ['2024-03-10', '20240310', '10 March 2024', 'Mar 10, 2024', '2024-03-09 24:00', '2024-03-10 12:00 AM'];
    expect(await dates(days)).toEqual(days.map(() => Date.UTC(2024, 2, 10)));
  });

  it('takes the order from the column, or all else from the options', async () => {
    const cases: [string[], Options, string][] = [
      [['01/02/2024', '13/02/2024'], {}, '2024-02-01'],
      [['01/02/2024', '02/13/2024'], {}, '2024-01-02'],
      [['02/02/2024'], {}, '2024-02-02'],
      [['01/02/2024'], { dateOrder: 'mdy' }, '2024-01-02'],
      [['2024-01-02'], { dateOrder: 'dmy' }, '2024-01-02'],
      [['1/2/55'], { dateOrder: 'dmy', yearsFrom: 1950 }, '1955-02-01'],
      [['49/2/1'], { yearsFrom: 1950, dateOrder: 'ymd' }, '2049-02-01'],
      [['1706709900.5'], { dateNumbers: 'seconds' }, '2024-01-31T14:05:00.5Z'],
      [['45322,5868055556'], { dateNumbers: 'excel' }, '2024-01-31T14:05Z'],
      [['2024-03-10 02:30:00.123456'], {}, '2024-03-10T02:30:00.123Z'],
      [['2024-03-31 03:00'], { timeZone: 'Europe/Berlin' }, '2024-03-31T01:00Z'],
      [['2024-01-31'], { timeZone: 'America/New_York' }, '2024-01-31T05:00Z'],
      [['2024-01-31 00:00Z'], { timeZone: 'America/New_York' }, '2024-01-31'],
    ];
    for (const [cells, options, iso] of cases)
      expect(((await dates(cells, options)) as number[])[0], cells[0]).toBe(Date.parse(iso));
  });

  it('refuses times that are none, or two', async () => {
    const wrong = [
      '2023-02-29',
      '2024-13-01',
      '2024-01-31 25:00',
      '2024-01-31 13:00 PM',
      '2024-01-31 14:05 EST',
      '1 Foo 2024',
    ];
    for (const cell of wrong) expect(await dates([cell])).toContain(`"${cell}", which is not a date`);
    expect(await dates(['02/13/2024'], { dateOrder: 'dmy' })).toContain("does not fit dateOrder: 'dmy'");
    expect(await dates(['2024-03-31 02:30'], { timeZone: 'Europe/Berlin' })).toContain('skipped');
    expect(await dates(['2024-10-27 02:30'], { timeZone: 'Europe/Berlin' })).toContain('showed twice');
  });
});
