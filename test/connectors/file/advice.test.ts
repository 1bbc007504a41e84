import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import type { FileSourceOptions } from '../../../connectors/file/index.js';
import { read, save, utf16 } from './read-file.js';

type Options = Partial<FileSourceOptions>;
/** What the user does on reading the advice: set options, or save the file with other content. */
type Change = Options & { readonly content?: string | Buffer };

const CSV: Options = { format: 'csv' };
const one = (type: NonNullable<Options['columns']>[string]): Options => ({ columns: { v: type } });
const utf32 = (text: string): Buffer => Buffer.from(Uint32Array.from(text, (char) => char.charCodeAt(0)).buffer);
const TWO_ROW_HEADER = 'Shop,,Sales,\nid,name,price,qty\n1,Ann,2.5,3\n';

/** Each case has a file, the first options, the advice in the error or the warning, the change, and the records. */
const CASES: [string | Buffer, Options, string, Change, unknown[]][] = [
  // The kind of file
  ['a,b\nx,y\n', {}, 'declare its columns', { columns: { a: 'string' } }, [{ a: 'x' }]],
  ['a,b\nx,y\n', { format: 'json' }, "use format: 'csv'", CSV, [{ a: 'x', b: 'y' }]],
  ['at,v\n[May],hi\n', {}, "use format: 'csv'", CSV, [{ at: '[May]', v: 'hi' }]],
  ['at,v\n[May],hi\n', {}, 'declare its columns', one('string'), [{ v: 'hi' }]],
  ['[at],v\nMay,hi\n', {}, 'declare its columns', one('string'), [{ v: 'hi' }]],
  ['v\n[May]\n', one('string'), "use format: 'csv'", CSV, [{ v: '[May]' }]],
  ['', {}, "use format: 'jsonl'", { format: 'jsonl' }, []],
  ['{"rows":[{}]}', {}, "use format: 'jsonl'", { format: 'jsonl' }, [{ rows: [{}] }]],
  ['{"rows":[{}]}', {}, 'save that array', { content: '[{}]' }, [{}]],
  ['["a",1]', {}, "format: 'json' or", { format: 'json' }, ['a', 1]],
  ['["a",1]', {}, "or format: 'jsonl'", { format: 'jsonl' }, [['a', 1]]],
  ['{}\n{}', { format: 'json' }, "use format: 'jsonl'", { format: 'jsonl' }, [{}, {}]],
  ['[]\n[]', { format: 'json' }, "use format: 'jsonl'", { format: 'jsonl' }, [[], []]],
  ['[\n{}\n]', { format: 'jsonl' }, "use format: 'json'", { format: 'json' }, [{}]],
  ['{\n"a": 1\n}', {}, 'jq -c', { content: '{"a":1}\n' }, [{ a: 1 }]],
  ['// Today\n[{}]', {}, 'remove it', { content: '[{}]' }, [{}]],
  ['```json\n[{}]\n```', {}, 'remove the lines', { content: '[{}]\n' }, [{}]],
  [gzipSync(gzipSync('[{}]')), {}, 'decompress it first', { content: gzipSync('[{}]') }, [{}]],
  // Encodings
  [utf32('\uFEFF[{}]'), {}, "use encoding: 'utf-32'", { encoding: 'utf-32' }, [{}]],
  [utf32('[{}]').swap32(), {}, "use encoding: 'utf-32'", { encoding: 'utf-32' }, [{}]],
  [Buffer.from('v\né\n', 'latin1'), CSV, "encoding: 'windows-1252'", { encoding: 'windows-1252' }, [{ v: 'é' }]],
  [
    Buffer.from('\xef\xbb\xbfv\né\n', 'latin1'),
    CSV,
    'remove the mark and name the encoding',
    { content: Buffer.from('v\né\n', 'latin1'), encoding: 'windows-1252' },
    [{ v: 'é' }],
  ],
  // The header and the delimiter
  ['a,b;c\nd,e;f', CSV, "delimiter: ';'", { delimiter: ';' }, [{ 'a,b': 'd,e', c: 'f' }]],
  [utf16('a,b\tc\nd,e\tf'), CSV, "delimiter: '\\t'", { delimiter: '\t' }, [{ 'a,b': 'd,e', c: 'f' }]],
  ['Title\na,b,c\nx,y,z\n', CSV, 'use header: 2', { header: 2 }, [{ a: 'x', b: 'y', c: 'z' }]],
  ['Title\nv\nx\n', one('string'), 'use header: 2', { header: 2 }, [{ v: 'x' }]],
  ['x\nv\ny\n', one('string'), 'move it below', { content: 'v\nx\ny\n' }, [{ v: 'x' }, { v: 'y' }]],
  ['x,y\nv,w\nz,z\n', one('string'), 'use header: 2', { header: 2 }, [{ v: 'z' }]],
  ['\nv\nx\n', { ...CSV, header: 1 }, 'use header: 2', { header: 2 }, [{ v: 'x' }]],
  ['x\ny\n', one('string'), 'use header: false', { header: false }, [{ v: 'x' }, { v: 'y' }]],
  ['v\nx\ny; z; a\n', CSV, 'use header: 1', { header: 1 }, [{ v: 'x' }, { v: 'y; z; a' }]],
  ['Title\nMay\na;b;c\n', CSV, 'use header: 3', { header: 3 }, []],
  ['v\na;b;c\nd;e;f\n', CSV, 'use header: 1', { header: 1 }, [{ v: 'a;b;c' }, { v: 'd;e;f' }]],
  ['v\na, b\nc, d\n', CSV, 'use header: 1', { header: 1 }, [{ v: 'a, b' }, { v: 'c, d' }]],
  ['v\na, b\nc, d\n', CSV, 'use header: 2', { header: 2 }, [{ a: 'c', b: 'd' }]],
  [
    'name,,\nAnn,red,cat\nBob,blue,dog\n',
    CSV,
    'use header: 1',
    { header: 1 },
    [
      { name: 'Ann', column2: 'red', column3: 'cat' },
      { name: 'Bob', column2: 'blue', column3: 'dog' },
    ],
  ],
  [TWO_ROW_HEADER, CSV, 'use header: 2', { header: 2 }, [{ id: '1', name: 'Ann', price: '2.5', qty: '3' }]],
  [
    TWO_ROW_HEADER,
    CSV,
    'use header: 1',
    { header: 1 },
    [
      { Shop: 'id', column2: 'name', Sales: 'price', column4: 'qty' },
      { Shop: '1', column2: 'Ann', Sales: '2.5', column4: '3' },
    ],
  ],
  ['a,b\n1,2,3\n', CSV, 'must be in quotes', { content: 'a,b\n1,"2,3"\n' }, [{ a: '1', b: '2,3' }]],
  ['x,1\ny,2\n', CSV, 'use header: 1', { header: 1 }, [{ x: 'y', 1: '2' }]],
  ['x,1\n', CSV, 'use header: false', { header: false, columns: { k: 'string', n: 'integer' } }, [{ k: 'x', n: 1 }]],
  ['k,2024-01\nx,5\n', CSV, 'use header: 1', { header: 1 }, [{ k: 'x', '2024-01': '5' }]],
  // Names
  ['v,v\n1,2\n', CSV, 'use header: 1 to read the second as column2', { header: 1 }, [{ v: '1', column2: '2' }]],
  ['v,v\n1,2\n', CSV, 'rename one in the file', { content: 'v,w\n1,2\n' }, [{ v: '1', w: '2' }]],
  [
    'id,v,v\n1,2,3\n',
    one('integer'),
    'use header: 1, and declare them in columns as column2 and column3',
    { header: 1, columns: { id: 'integer', column2: 'integer', column3: 'integer' } },
    [{ id: 1, column2: 2, column3: 3 }],
  ],
  ['V,v_\n1,2\n', one('integer'), 'exactly as it is written', { columns: { V: 'integer' } }, [{ V: 1 }]],
  ['{"V":1,"v_":2}', one('integer'), 'exactly as it is written', { columns: { v_: 'integer' } }, [{ v_: 2 }]],
  [
    '_id\na\n',
    { columns: { id: 'string', _id: 'string' } },
    'add ? to its type',
    { columns: { id: 'string?', _id: 'string' } },
    [{ id: null, _id: 'a' }],
  ],
  // Quotes and empty rows
  ['a\tb\n"Al" Y\t1\n', CSV, 'use quotes: false', { quotes: false }, [{ a: '"Al" Y', b: '1' }]],
  ['a,b\n"x"y",1\n', CSV, 'written as ""', { content: 'a,b\n"x""y",1\n' }, [{ a: 'x"y', b: '1' }]],
  ['a\tb\n"x\ty"\n', { ...CSV, header: 1 }, 'use quotes: false', { quotes: false }, [{ a: '"x', b: 'y"' }]],
  [
    'a\tb\n"R\t1\n12"\t2\n',
    CSV,
    'use quotes: false',
    { quotes: false },
    [
      { a: '"R', b: '1' },
      { a: '12"', b: '2' },
    ],
  ],
  ['a\tb\n"R\t1\n12"\t2\n', CSV, 'use quotes: true', { quotes: true }, [{ a: 'R\t1\n12', b: '2' }]],
  ['a,b\n,\n', CSV, "use emptyRows: 'keep'", { emptyRows: 'keep' }, [{ a: '', b: '' }]],
  ['a,b\n,\n', CSV, "use emptyRows: 'drop'", { emptyRows: 'drop' }, []],
  // Numbers and dates
  ['v\n330.000\n', one('integer'), "decimal: ','", { decimal: ',' }, [{ v: 330_000 }]],
  ['v\n330.000\n', one('integer'), "decimal: '.'", { decimal: '.' }, [{ v: 330 }]],
  ['v\n330.579\n', one('integer'), "use decimal: ','", { decimal: ',' }, [{ v: 330_579 }]],
  ['{"v":9007199254740993}', {}, 'bigint: true', { bigint: true }, [{ v: 9007199254740993n }]],
  ['{"v":9007199254740993}', one('integer'), "as 'bigint'", one('bigint'), [{ v: 9007199254740993n }]],
  ['{"v":9007199254740993}', one('number'), "or 'string'", one('string'), [{ v: '9007199254740993' }]],
  ['{"v":"x","w":[9007199254740993]}', one('string'), 'bigint: true', { bigint: true }, [{ v: 'x' }]],
  ['v\n1152921504606846976\n', one('number'), "as 'bigint'", one('bigint'), [{ v: 2n ** 60n }]],
  ['v\n9.007199254740993e15\n', one('number'), "as 'string'", one('string'), [{ v: '9.007199254740993e15' }]],
  ['v\n1e999\n', one('number'), "as 'string'", one('string'), [{ v: '1e999' }]],
  ['v\n01/02/2024\n', one('timestamp'), "dateOrder: 'mdy'", { dateOrder: 'mdy' }, [{ v: Date.UTC(2024, 0, 2) }]],
  ['v\n12/31/99\n', one('timestamp'), 'yearsFrom: 1950', { yearsFrom: 1950 }, [{ v: Date.UTC(1999, 11, 31) }]],
  ['v\n86400\n', one('timestamp'), "dateNumbers: 'seconds'", { dateNumbers: 'seconds' }, [{ v: 86_400_000 }]],
  [
    'v\n2024-10-27 02:30\n',
    { ...one('timestamp'), timeZone: 'Europe/Berlin' },
    'with its offset, such as +01:00',
    { content: 'v\n2024-10-27 02:30 +01:00\n' },
    [{ v: Date.UTC(2024, 9, 27, 1, 30) }],
  ],
];

describe("the advice in fileSource's errors and warnings", () => {
  it.each(CASES)('works for %j with %j: %s', async (content, options, advice, change, values) => {
    const before = await read(save(content, 'input.txt'), options);
    expect([before.error?.message, ...before.warnings].join('\n')).toContain(advice);

    const { content: changed = content, ...more } = change;
    const after = await read(save(changed, 'input.txt'), { ...options, ...more });
    expect([after.error?.message, after.warnings, after.values]).toEqual([undefined, [], values]);
  });
});
