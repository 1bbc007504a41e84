import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { fileSource, type FileSourceOptions, type Source } from 'keyshed';
import { describe, expect, expectTypeOf, it } from 'vitest';
import { RowSplitter } from '../../../connectors/file/csv/row-splitter.js';
import { FIRST_PROGRESS } from '../../../connectors/file/splitter.js';
import { read, save, utf16 } from './read-file.js';

type Options = Partial<FileSourceOptions>;
const columns = { city: 'string', unitPrice: 'number', day: 'timestamp' } as const;
const csv = (content: string | Buffer, options: Options = { columns }) => read(save(content, 'input.csv'), options);

const CLEAN = 'city,unitPrice,day\nZürich,1234.5,2024-01-31\nOslo,-2,2024-02-01\n';
const ROWS = [
  { city: 'Zürich', unitPrice: 1234.5, day: Date.UTC(2024, 0, 31) },
  { city: 'Oslo', unitPrice: -2, day: Date.UTC(2024, 1, 1) },
];
const AS_TEXT = parse(CLEAN, { columns: true });

const SAVED: [string, string | Buffer, Options?][] = [
  ['nothing unusual', CLEAN],
  ['a byte-order mark and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['CR, and none at the end', CLEAN.trim().replaceAll('\n', '\r')],
  ['UTF-16 and tabs', utf16(`\uFEFF${CLEAN.replaceAll(',', '\t')}`)],
  ['UTF-16BE under gzip', gzipSync(utf16(`\uFEFF${CLEAN}`, 'be'))],
  ['two gzip members', Buffer.concat([gzipSync(CLEAN.slice(0, 30)), gzipSync(CLEAN.slice(30))])],
  ['a code page', Buffer.from(CLEAN, 'latin1'), { encoding: 'windows-1252' }],
  ['a code page under gzip', gzipSync(Buffer.from(CLEAN, 'latin1')), { encoding: 'cp1252' }],
  ['a mark that overrules the option', `\uFEFF${CLEAN}`, { encoding: 'windows-1252' }],
  ['semicolons', CLEAN.replaceAll(',', ';')],
  ['bars', CLEAN.replaceAll(',', '|')],
  ['a sep= line', `sep=^\r\n${CLEAN.replaceAll(',', '^')}`],
  ['all in quotes, and spaces between', CLEAN.replace(/[^,\n]+/g, ' "$&" ')],
  ['a title', `Prices for "January"\n${CLEAN}`],
  ['a title padded with delimiters', `Prices,,\n,,\n${CLEAN}`],
  ['comments above', `# Exported on Monday, at noon\n# Shop 4\n${CLEAN}`],
  ['blank rows', `\n${CLEAN.replace('\nOslo', '\n\n  \n,,\nOslo')},,\n`],
  ['a delimiter after each row', CLEAN.replaceAll('\n', ',\n')],
  ['a delimiter after each record', CLEAN.replace(/(\d)\n/g, '$1,\n')],
];

describe('a CSV file', () => {
  it.each(SAVED)('is read with %s', async (_, content, options) => {
    expect(await csv(content, { ...options, columns })).toMatchObject({ values: ROWS });
    expect(await csv(content, { ...options, format: 'csv' })).toMatchObject({ values: AS_TEXT });
  });

  it.each<[string, Options?]>([
    [CLEAN.replace('city,unitPrice,day', ' CITY ,Unit Price,day_')],
    ['Day;note;unit_price;City\n31.01.2024;a, b;1.234,5;Zürich\n01.02.2024;;-2;Oslo'],
    ['city,unitPrice,day\nZürich,"1,234.50",1/31/2024\nOslo,(2),2/1/2024'],
    [`Shop,4\n,Values,\n${CLEAN}`],
    [CLEAN.replace(/.*\n/, '').replaceAll(',', ';'), { header: false }],
    [`Bern,1,2024-01-01\n${CLEAN}`, { header: 2 }],
  ])('gives its declared columns: %j', async (content, options) => {
    const { values, error } = await read(save(content, 'no-extension'), { columns, ...options });
    expect(error).toBeUndefined();
    expect(values).toEqual(ROWS);
  });

  it.each<[string, Options, unknown[]]>([
    [
      'a,b\n"x\r\n""y"", z",5" nail\n" p ", q \n',
      {},
      [
        { a: 'x\r\n"y", z', b: '5" nail' },
        { a: ' p ', b: 'q' },
      ],
    ],
    ['a\tb\n\t"1"\n', {}, [{ a: '', b: '1' }]],
    [',value\n0,x\n', {}, [{ column1: '0', value: 'x' }]],
    ['name\nAda\n', {}, [{ name: 'Ada' }]],
    ['a,b\n', {}, []],
    ['PAR1,PAR2\n1,2\n', {}, [{ PAR1: '1', PAR2: '2' }]],
    ['BZh9,b\n1,2\n', {}, [{ BZh9: '1', b: '2' }]],
    ['column2,\nx,y\n', { header: 1 }, [{ column2: 'x', column2_: 'y' }]],
    ['_id,ID\na,b\n', { columns: { id: 'string', _id: 'string' } }, [{ id: 'b', _id: 'a' }]],
    ['_id\na\n', { columns: { id: 'string?', _id: 'string?' } }, [{ id: null, _id: 'a' }]],
    ['land,2023\nx,1\n', { header: 1 }, [{ land: 'x', 2023: '1' }]],
    ['__proto__,b\nx,y\n', {}, [JSON.parse('{"__proto__":"x","b":"y"}')]],
    ['a,b\n1,2\n', { columns: { B: 'integer' }, otherColumns: 'keep' }, [{ a: '1', B: 2 }]],
  ])('%j is read with %j', async (content, options, values) => {
    const run = await csv(content, { format: 'csv', ...options });
    expect(run.error).toBeUndefined();
    expect(run.values).toEqual(values);
  });

  it('gives a published table as csv-parse alone reads it', async () => {
    const path = 'node_modules/vega-datasets/data/airports.csv';
    const { values } = await read(path, { format: 'csv' });
    expect(values).toEqual(parse(readFileSync(path), { columns: true, trim: true }));
  });

  it('gives back any cells that were written', async () => {
    const cell = fc.string({ unit: fc.constantFrom(...'aé,;"\n\r \t\u00a0🏔'), maxLength: 5 });
    const rows = fc.sample(fc.record({ id: fc.constant('r'), a: cell, b: cell }), { seed: 5, numRuns: 3000 });
    for (const delimiter of ',;\t') {
      const text = stringify(rows, { header: true, delimiter, quoted_match: /\s/ });
      expect((await csv(text, { format: 'csv', delimiter })).values).toEqual(rows);
    }
  });

  it('is split alike however its text is cut up', () => {
    const split = (all: Buffer, step: number): unknown[] => {
      const splitter = new RowSplitter(FIRST_PROGRESS, ',');
      const rows: unknown[] = [];
      for (let done = 0, length = step, last = false; !last; length += step) {
        const text = { bytes: all.subarray(done, length), at: 0, last: (last = length > all.length) };
        for (let row; (row = splitter.next(text));) rows.push([done + row.start, done + row.end, row.line, row.fault]);
        done += text.at;
      }
      return rows;
    };
    const text = fc.string({ unit: fc.constantFrom(...'a,,"""\n\r \uFEFF'), maxLength: 30, size: 'max' });
    fc.assert(
      fc.property(text, fc.integer({ min: 1, max: 5 }), (content, step) => {
        expect(split(Buffer.from(content), step)).toEqual(split(Buffer.from(content), Infinity));
      }),
      { seed: 5, numRuns: 3000 },
    );
  });

  it('has the type of its columns', () => {
    const source = fileSource({ path: 'a', columns: { a: 'string', b: 'integer?', c: 'timestamp', d: 'bigint' } });
    expectTypeOf(source).toEqualTypeOf<Source<{ a: string; b: number | null; c: number; d: bigint }>>();
    expectTypeOf(fileSource({ path: 'a', format: 'csv' })).toEqualTypeOf<Source<Record<string, string>>>();
    expect(() => fileSource({ path: 'a', columns: { a: 'text' as 'string' } })).toThrow("column 'a' is 'text'");
  });
});

describe('a CSV file that leaves a doubt', () => {
  it.each<[string | Buffer, Options, string]>([
    [CLEAN, {}, "declare its columns, or use format: 'csv'"],
    [CLEAN.replace('day', 'date'), { columns }, 'no column "day"; line 1 has "city", "unitPrice", "date"'],
    [CLEAN.replace(/.*\n/, ''), { columns }, 'use header: false'],
    [`Bern,1,2024-01-01\n${CLEAN}`, { columns }, 'line 1 looks like a record'],
    ['City,CITY,unitPrice,day\n', { columns }, 'both "City" and "CITY"'],
    [Buffer.from(`Größe,${CLEAN}`, 'latin1'), { columns }, "encoding: 'windows-1252'"],
    ['a,a\n1,2', { format: 'csv' }, '"a" twice'],
    ['a,b;c\nd,e;f', { format: 'csv' }, "delimiter: ',' or delimiter: ';'"],
    ['x,1\ny,2', { format: 'csv' }, 'it holds a number'],
    [`Shop,Nord\n${CLEAN}`, { format: 'csv' }, 'line 1 ("Shop", "Nord") may not be its header'],
    ['note\nhello, world\nso, long', { format: 'csv' }, 'that of a single column'],
    ['', { format: 'csv' }, 'is empty'],
    [`\`\`\`csv\n${CLEAN}`, { columns }, 'Markdown'],
  ])('is refused before any record: %j', async (content, options, cause) => {
    const { error, snapshots } = await csv(content, options);
    expect(error).toMatchObject({ code: 'FILE_UNREADABLE', message: expect.stringContaining(cause) });
    expect(snapshots).toEqual([]);
  });

  it.each([
    ['Bern,1,5,2024-01-01', '4 cells for 3 columns'],
    ['Bern,1', '2 cells for 3 columns'],
    ['"Bern,1,2024-01-01', 'the quote that opens cell 1 is not closed'],
    ['Bern,"1"5,2024-01-01', 'the quote that opens cell 2 is not closed'],
    ['city,unitPrice,day', 'repeats the header'],
    ['Total,1232.5,', '"day" is empty'],
    ['Bern,\u001b[31m,2024-01-01', '"unitPrice" holds "\\u001b[31m", which is not a number'],
  ])('stops at the row %j, or skips just that', async (row, cause) => {
    const content = `${CLEAN.replace('Oslo', '"Os\nlo"')}${row}\n"Oslo",-2,2024-02-01\n`;
    const { error, values } = await csv(content);
    expect(error?.code).toBe('MALFORMED_RECORD');
    expect(error?.message).toMatch(/input\.csv, line 5: .*onBadRecord: 'skip'/);
    expect(error?.message).toContain(cause);
    expect(values).toHaveLength(2);
    const skipping = await csv(content, { columns, onBadRecord: 'skip' });
    expect(skipping.places).toEqual(['line 2', 'line 3', 'line 6']);
    expect(skipping.counters.skippedRecords).toBe(1);
  });
});

describe('a code page', () => {
  it.each([
    ['windows-1251', 'cceef1eae2e0', 'Москва'],
    ['windows-1252', '80', '€'],
    // Its second bytes are those of a backslash and a bar.
    ['shift_jis', '955c837c', '表ポ'],
    ['gbk', 'b1b1bea9', '北京'],
  ])('%s is read when it is named, and never guessed or skipped', async (encoding, hex, a) => {
    const content = Buffer.concat([Buffer.from('a|b\n'), Buffer.from(hex, 'hex'), Buffer.from('|x\n')]);
    expect((await csv(content, { format: 'csv', encoding })).values).toEqual([{ a, b: 'x' }]);
    const { error } = await csv(content, { format: 'csv', onBadRecord: 'skip' });
    expect(error?.message).toMatch(/line 2: .*legacy code page.*encoding: /);
  });

  it.each(['utf-8', 'windows-1252'])('%s makes a bad record of a byte that it lacks', async (encoding) => {
    const content = Buffer.from('a,b\n\x81,1\nx,2\n', 'latin1');
    expect((await csv(content, { format: 'csv', encoding })).error?.message).toMatch(/line 2: .*not valid/);
    expect((await csv(content, { format: 'csv', encoding, onBadRecord: 'skip' })).places).toEqual(['line 3']);
  });

  it('is warned of for a file that is UTF-8', async () => {
    const { warnings } = await csv(CLEAN, { columns, encoding: 'windows-1252' });
    expect(warnings).toEqual([expect.stringContaining('looks like UTF-8')]);
  });
});
