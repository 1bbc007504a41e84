import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { fileSource, type FileSourceOptions } from '../../../connectors/file/index.js';
import { folder, read, save, utf16 } from './read-file.js';

const OBJECTS = [{ city: 'Zürich 🏔', note: 'a "],[" \\' }, { city: 'Oslo', stops: [{ at: 1 }] }, { city: null }];
const TUPLES = [
  ['a', 1],
  ['b', [2]],
  ['ç', 3],
];

const lines = (values: unknown[], between = '\n'): string => values.map((value) => JSON.stringify(value)).join(between);

const LAYOUTS: Record<string, (values: unknown[]) => string> = {
  'JSON Lines': (values) => `${lines(values)}\n`,
  'an array on one line': (values) => `${JSON.stringify(values)}\n`,
  'an array with a record a line': (values) => `[${lines(values, ',\n')}]\n`,
  'an array with leading commas': (values) => `[${lines(values, '\n,')}\n]\n`,
  'a pretty-printed array': (values) => `${JSON.stringify(values, null, 2)}\n`,
};

const SAVED_WITH: Record<string, (text: string) => string | Buffer> = {
  'nothing unusual': (text) => text,
  'a byte-order mark': (text) => `\uFEFF${text}`,
  'UTF-16LE': (text) => utf16(`\uFEFF${text}`),
  'UTF-16BE': (text) => utf16(`\uFEFF${text}`, 'be'),
  'UTF-16LE and no mark': (text) => utf16(text),
  'UTF-16BE and no mark': (text) => utf16(text, 'be'),
  gzip: (text) => gzipSync(text),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'blank lines': (text) => `\n \n${text.replaceAll('\n', ' \n\t\n')}`,
  'no last newline': (text) => text.trimEnd(),
};

describe.each(Object.entries(LAYOUTS))('%s', (_, layout) => {
  it.each(Object.entries(SAVED_WITH))('is read with %s, whatever the extension', async (_, saved) => {
    for (const values of [OBJECTS, TUPLES]) {
      for (const name of ['input.json', 'input.jsonl']) {
        const run = await read(save(saved(layout(values)), name));
        expect(run.error).toBeUndefined();
        expect(run.values).toEqual(values);
      }
    }
  });
});

describe('fileSource', () => {
  it.each<[string, string, Partial<FileSourceOptions>, unknown[]]>([
    ['', 'a.jsonl', { format: 'jsonl' }, []],
    ['[ ]', 'a.json', {}, []],
    ['{"a":1}', 'a.json', {}, [{ a: 1 }]],
    ['{"a":1,"tags":["x"]}', 'a.json', {}, [{ a: 1, tags: ['x'] }]],
    ['"a,b"\n1\nnull', 'a.txt', {}, ['a,b', 1, null]],
    ['[1,"a" ,true]', 'a.json', {}, [1, 'a', true]],
    ['["a",1]', 'a.jsonl', { format: 'jsonl' }, [['a', 1]]],
    ['["a",1]', 'a.jsonl', { format: 'json' }, ['a', 1]],
    ['{"rows":[{}]}', 'a.json', { format: 'jsonl' }, [{ rows: [{}] }]],
    ['{"rows":[{}]}\n{"rows":[]}', 'a.json', {}, [{ rows: [{}] }, { rows: [] }]],
    ['\uFEFF[1]\n\uFEFF[2]\n', 'joined.jsonl', {}, [[1], [2]]],
    ['[9007199254740993]', 'a.json', { bigint: true }, [9007199254740993n]],
  ])('reads %j in %s with %j', async (content, name, options, values) => {
    const run = await read(save(content, name), options);
    expect(run.error).toBeUndefined();
    expect(run.values).toEqual(values);
  });

  it('tells tuples from an array when the first line is long', async () => {
    const values = [['x'.repeat(2_000_000)], ['y']];
    expect((await read(save(lines(values)))).values).toEqual(values);
  });

  it('reads the shipped flights, which are the start of the published ones', async () => {
    const published = JSON.parse(readFileSync('node_modules/vega-datasets/data/flights-20k.json', 'utf8')) as {
      date: string;
    }[];
    const { values } = await read('jobs/data/flights.json');
    expect(values).toEqual(published.filter(({ date }) => date < '2001/01/22'));
  });

  it.each([
    ['1\r\n\r\n2\r3\n4', ['line 1', 'line 3', 'line 4', 'line 5']],
    ['[\r\n{\r\n"a":1\r\n},\r\n{},{}]', ['line 2', 'line 5', 'line 5, record 3']],
    ['[{},{}]', ['line 1, record 1', 'line 1, record 2']],
  ])('knows where each record of %j is', async (content, places) => {
    expect((await read(save(content))).places).toEqual(places);
  });

  it.each([undefined, '', 7])('refuses the path %j at the call', (path) => {
    expect(() => fileSource({ path: path as string })).toThrow(
      expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining('--param') as string }),
    );
  });

  it('refuses an unknown format at the call', () => {
    expect(() => fileSource({ path: 'a', format: 'xml' as 'json' })).toThrow("must be 'json'");
  });
});

describe('a file that cannot be read', () => {
  it.each([
    ['no such file', () => join(folder, 'absent.json')],
    ['a directory', () => folder],
    ['gzip twice', () => save(gzipSync(gzipSync('[]')))],
    ['Parquet', () => save(Buffer.from('PAR1\x15\x04\x15\x10', 'latin1'))],
    ['bzip2', () => save('BZh91AY&SY')],
    ['UTF-32', () => save(Buffer.from('fffe00005b0000005d000000', 'hex'))],
    ['CSV', () => save('date,delay\n2001/01/01,3\n')],
    ['CSV', () => save(utf16('\uFEFFFlights\r\n\r\n"date";"delay"\r\n'))],
    ['CSV', () => save('"date","delay"\n')],
    ['it is empty', () => save(' \n')],
    ['Markdown', () => save('```json\n[]\n```')],
    ['a comment', () => save('// exported today\n[]')],
    ['HTML', () => save('<!doctype html>')],
    ['wraps an array (in the field "rows")', () => save(JSON.stringify({ count: 3, rows: OBJECTS }))],
    ['wraps an array (in the field "rows")', () => save(JSON.stringify({ page: { rows: TUPLES } }, null, 2))],
    ['wraps an array (in the field "rows")', () => save('{"rows":[\n{"a":1},\n{"a":2}]}')],
    ['wraps an array (in the field "rows")', () => save('{"rows":[{"a":1},\n{"a":2}]}')],
    ['wraps an array (in the field "rows")', () => save('{"rows":[]}')],
    ['one record that is a tuple', () => save('["a",1]\n', 'input.jsonl')],
  ])('is refused before any record: %s', async (cause, file) => {
    const path = file();
    const { error, snapshots } = await read(path);
    expect(error?.code).toBe('FILE_UNREADABLE');
    expect(error?.message).toContain(path);
    expect(error?.message).toContain(cause);
    expect(snapshots).toEqual([]);
  });
});

describe('a malformed record', () => {
  it.each<[string | Buffer, number, string, string]>([
    ['{"a":1}\n\n{"a":}\n{"a":3}', 1, 'line 3', 'not valid JSON'],
    ['{"a":1}\n{"a":', 1, 'line 2', 'not valid JSON'],
    ['{"a":[{}]},\n{"a":[{}]}', 0, 'line 1', 'not valid JSON'],
    ['{\n "a": 1\n}\n{\n "a": 2\n}', 0, 'line 1', 'one record a line'],
    ['{"a":1}\n{"a":NaN}', 1, 'line 2', 'no NaN or Infinity'],
    ['{"a":-Infinity}', 0, 'line 1', 'no NaN or Infinity'],
    ['[{"a":1},{a:2}]', 1, 'line 1, record 2', 'not valid JSON'],
    ['[\n{"a":1},\n{"a":"x},\n{"a":"y"}\n]', 1, 'line 3', 'not valid JSON'],
    ['[\n{"a":1},\n{"a":2,\n{"a":3}\n]', 1, 'line 3', 'not valid JSON'],
    ['[\n{"a":1},\n{"a":2', 1, 'line 3', 'cut short'],
    ['[\n{"a":1},\n{"a":2}\n', 2, 'line 4', 'cut short'],
    ['[10,20,3', 2, 'line 1, record 3', 'cut short'],
    ['[\n{}\n{}]', 1, 'line 3', 'a comma or the closing ] is missing'],
    ['[{},\n,{}]', 1, 'line 2', 'a comma where a record should be'],
    ['[{},\n]', 1, 'line 2', 'no comma after the last record'],
    ['[{},{}]\nDone.', 2, 'line 2', 'more text after the closing ]'],
    ['[{}][{}]', 1, 'line 1', 'more text after the closing ]'],
    ['1\n9007199254740993', 1, 'line 2', '9007199254740993'],
    [Buffer.from('"Oslo"\n"Zürich"\n', 'latin1'), 1, 'line 2', 'legacy code page'],
    [utf16('"a"\n"\uD800"\n"c"'), 1, 'line 2', 'not valid UTF-16'],
    [utf16('[\n"a",\n"\uDC00"]'), 1, 'line 3', 'not valid UTF-16'],
    [utf16('1\n23').subarray(0, -1), 1, 'line 2', 'not valid UTF-16'],
  ])('is named after those before it were emitted: case %#', async (content, before, place, cause) => {
    const path = save(content);
    const { error, values } = await read(path);
    expect(error?.code).toBe('MALFORMED_RECORD');
    expect(error?.message).toContain(`${path}, ${place}: `);
    expect(error?.message).toContain(cause);
    expect(values).toHaveLength(before);
  });

  it.each<[string | Buffer, string]>([
    [utf16('"a"\n"\uD800"\n"c"'), 'not valid UTF-16'],
    ['[\n{}\n{}]', 'a comma or the closing ] is missing'],
    ['{\n "a": 1\n}\n{\n "a": 2\n}', 'one record a line'],
  ])('is not skipped where the rest of the file would go with it: case %#', async (content, cause) => {
    expect((await read(save(content), { onBadRecord: 'skip' })).error?.message).toContain(cause);
  });

  it("is reported for JSON Lines with format: 'json'", async () => {
    expect((await read(save('{}\n{}'), { format: 'json' })).error?.message).toContain("use format: 'jsonl'");
  });

  it.each(['{}\n', '[{},\n'])('is refused beyond 64 MiB, after %j', async (start) => {
    const { error, values } = await read(
      save(Buffer.concat([Buffer.from(`${start}"`), Buffer.alloc(65 * 2 ** 20, 'x')])),
    );
    expect(error?.code).toBe('RECORD_TOO_LARGE');
    expect(error?.message).toMatch(/line 2 .* 64 MiB/);
    expect(values).toEqual([{}]);
  });
});
