import {
  appendFileSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { fileSink, StreamExecutionEnvironment } from 'keyshed';
import { describe, expect, it } from 'vitest';
import type { JobContext } from '../../../src/contracts/context.js';
import type { Operator, OperatorContext } from '../../../src/contracts/operator.js';
import { Feed } from '../../runtime/support/feed.js';
import { inMemory, SOON, TestJob } from '../../runtime/support/jobs.js';
import { folder, save } from './read-file.js';

type Options = Partial<Parameters<typeof fileSink<unknown>>[0]>;

const newPath = (name = 'out.jsonl'): string => join(mkdtempSync(join(folder, 'sink-')), name);
const textOf = (path: string): string => readFileSync(path, 'utf8');
const beside = (path: string): string[] => readdirSync(dirname(path)).sort();

async function write(values: unknown[], path: string, options: Options = {}): Promise<string> {
  const env = StreamExecutionEnvironment.createLocalEnvironment();
  env.fromCollection(values).sinkTo(fileSink({ path, ...options }));
  await env.execute();
  return textOf(path);
}
const csv = (values: unknown[], options?: Options): Promise<string> => write(values, newPath('out.csv'), options);

describe('fileSink', () => {
  it('writes JSON Lines of any length, into a folder that it creates', async () => {
    const values = Array.from({ length: 5000 }, (_, id) => ({ id, text: 'é'.repeat(id === 70 ? 300_000 : 40) }));
    const path = newPath('new/out.jsonl');
    expect((await write(values, path)) === values.map((value) => `${JSON.stringify(value)}\n`).join('')).toBe(true);
    expect(beside(path)).toEqual(['out.jsonl']);
  });

  it.each<[unknown[], Options, string]>([
    [
      [
        { a: 'x "y"', b: -1.5 },
        { b: null, a: 'l\rm' },
      ],
      {},
      'a,b\n"x ""y""",-1.5\n"l\rm",\n',
    ],
    [
      [{ a: new Date(0), b: -(2n ** 64n), c: [1, 2], d: true }],
      {},
      'a,b,c,d\n1970-01-01T00:00:00.000Z,-18446744073709551616,"[1,2]",true\n',
    ],
    [
      [{ a: 1.5, b: 2, c: 3 }],
      { columns: ['c', 'a'], delimiter: ';', decimal: ',', bom: true },
      '\uFEFFc;a\n3;"1,5"\n',
    ],
    [[['x', 1]], {}, 'x,1\n'],
    [[['x', 1]], { columns: ['k', 'n'] }, 'k,n\nx,1\n'],
    [[{ a: null }], {}, 'a\n""\n'],
    [[], { columns: ['a'] }, 'a\n'],
    [[{ a: 'x|y' }], {}, 'a\n"x|y"\n'],
    [[{ '=a': '+47 555' }], { escapeFormulas: false }, '=a\n+47 555\n'],
    [
      [JSON.parse('{"a":1,"constructor":"c","__proto__":{"p":1},"toString":"t"}'), { a: 2 }],
      {},
      'a,constructor,__proto__,toString\n1,c,"{""p"":1}",t\n2,,,\n',
    ],
    [
      [
        { a: 1, b: 2 },
        { b: 4, a: 3 },
      ],
      {},
      'a,b\n1,2\n3,4\n',
    ],
  ])('writes CSV: case %#', async (values, options, text) => expect(await csv(values, options)).toBe(text));

  it("writes the getters of a class, but not the class's constructor", async () => {
    class Square {
      side = 3;
      get area(): number {
        return this.side ** 2;
      }
    }
    const env = StreamExecutionEnvironment.createLocalEnvironment();
    const path = newPath('out.csv');
    env
      .fromElements(1)
      .map((): unknown => new Square())
      .sinkTo(fileSink({ path, columns: ['area', 'constructor'] }));
    await env.execute();
    expect(textOf(path)).toBe('area,constructor\n9,\n');
  });

  it('lets no cell become a formula, and leaves negative numbers alone', async () => {
    const formulas = ['=1+1', '+1', '-1+1', '@SUM(A1)', '\t=1', '\r=1', ' =1', '\n=1', '＝1', '-', '-1-', '\u200b=1'];
    const harmless = [-5, -1e-7, '-5', '-1.5', 'a=b', 'a;=1'];
    const text = await csv([...formulas, ...harmless].map((value) => ({ '=name': value })));
    const cells = parse(text, { record_delimiter: '\n' }).flat();
    expect(cells).toEqual(["'=name", ...formulas.map((cell) => `'${cell}`), ...harmless.map(String)]);
    expect(text).toContain('"a;=1"');
  });

  it.each<[unknown[], string]>([
    [[{ a: 1 }, { a: 2, b: 3 }], "the field 'b' is not among"],
    [[{ a: NaN }], "column 'a': it is NaN"],
    [[{ a: new Map() }], 'a Map'],
    [[{ a: '\uD800' }], 'surrogate'],
    [[7], 'a row must be an object or an array'],
  ])('refuses what CSV would lose: case %#', async (values, cause) => {
    await expect(csv(values)).rejects.toMatchObject({
      code: 'UNSUPPORTED_VALUE',
      message: expect.stringContaining(cause),
    });
  });

  it('writes records with different fields once their columns are listed, as its error advises', async () => {
    const values = [{ a: 1 }, { a: 2, b: 3 }];
    await expect(csv(values)).rejects.toThrow('list all fields in the option columns, and use a new path');
    expect(await csv(values, { columns: ['a', 'b'] })).toBe('a,b\n1,\n2,3\n');
  });

  it('skips a record that it cannot write, but never one for which the disk fails', async () => {
    const path = newPath();
    const [backend, feed] = [inMemory(), new Feed<number>().addValues([NaN, 1])];
    const { done } = new TestJob((env) => {
      const numbers = env.fromSource(feed.source);
      numbers.sinkTo(fileSink({ path })).onBadRecord('skip');
      return numbers.filter(() => false);
    }).start(backend);
    await expect.poll(() => beside(path).length === 1 && textOf(path), SOON).toBe('1\n');
    renameSync(dirname(path), `${dirname(path)}-away`);
    feed.addValues([2]).end();
    await expect(done).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
  });

  it('leaves the file of an earlier run alone, unless told to overwrite it', async () => {
    const path = newPath();
    await write([1, 2], path);
    await expect(write([3], path)).rejects.toMatchObject({
      code: 'FILE_UNWRITABLE',
      message: expect.stringContaining('overwrite: true'),
    });
    expect(textOf(path)).toBe('1\n2\n');
    expect(await write([3], path, { overwrite: true })).toBe('3\n');
    await expect(write([3], folder, { format: 'jsonl', overwrite: true })).rejects.toThrow('it is a directory');
  });

  it.each<[Options, string]>([
    [{ path: 'out.txt' }, 'ends in .jsonl or .csv'],
    [{ path: 'out.csv.gz', format: 'csv' }, 'uncompressed'],
    [{ path: 'out.jsonl', delimiter: ';' }, 'delimiter is for CSV'],
    [{ path: 'out.csv', columns: ['a', 'a'] }, 'different names'],
  ])('refuses %j at the call', (options, cause) => {
    expect(() => fileSink({ path: undefined, ...options })).toThrow(cause);
  });
});

/** One owner of the sink's task, which a test takes through the steps of a checkpoint in any order. */
async function owner(path: string, restored?: unknown, options: Options = {}) {
  const create = await fileSink({ path, ...options }).prepare({} as JobContext);
  const operator = create({ subtask: 0, parallelism: 1, restored } as OperatorContext<never>) as Required<Operator>;
  await operator.open();
  const seal = async (...values: unknown[]): Promise<unknown> => {
    for (const value of values) operator.record(value, 0);
    await operator.flush();
    return JSON.parse(JSON.stringify(operator.checkpoint()));
  };
  const commit = async (...values: unknown[]): Promise<unknown> => {
    const state = await seal(...values);
    await operator.committed();
    return state;
  };
  return { operator, seal, commit };
}

describe("a new owner of fileSink's task", () => {
  it('drops what was not committed, and keeps the columns', async () => {
    const path = newPath('out.csv');
    const old = await owner(path);
    const state = await old.commit({ a: 1, b: 2 });
    await old.seal({ a: 0, b: 0 });
    expect(textOf(path)).toBe('a,b\n1,2\n');
    await (await owner(path, state)).commit({ b: 4, a: 3 });
    expect([textOf(path), beside(path)]).toEqual(['a,b\n1,2\n3,4\n', ['out.csv']]);
    await expect(owner(path, state, { delimiter: ';' })).rejects.toThrow('it was begun as');
  });

  it('completes a commit that was copied only in part', async () => {
    const path = newPath();
    const old = await owner(path);
    await old.commit(1);
    const state = await old.seal(2222, 3);
    appendFileSync(path, '22');
    await owner(path, state);
    expect([textOf(path), beside(path)]).toEqual(['1\n2222\n3\n', ['out.jsonl']]);
  });

  it.each([0, 1])('is not harmed by an old one that wakes after its commit number %i', async (earlier) => {
    const path = newPath();
    writeFileSync(path, 'an older file');
    const old = await owner(path, undefined, { overwrite: true });
    if (earlier) await old.commit();
    const next = await owner(path, await old.seal(1), { overwrite: true });
    await next.commit(2);
    const state = await next.seal(3);
    const woken = (async () => {
      await old.operator.committed();
      await old.seal('never committed');
    })();
    await (earlier ? expect(woken).rejects.toMatchObject({ code: 'STATE_LOST' }) : woken);
    await old.operator.close();
    await (await owner(path, state)).commit(4);
    expect([textOf(path), beside(path)]).toEqual(['1\n2\n3\n4\n', ['out.jsonl']]);
  });

  it('is not harmed by an old one that wakes before it has opened the file', async () => {
    const path = newPath();
    const next = await owner(path);
    await next.commit(1);
    const state = await next.seal(2);
    const old = await owner(path, undefined, { overwrite: true });
    await old.seal('never committed');
    await old.operator.close();
    await owner(path, state);
    expect(textOf(path)).toBe('1\n2\n');
  });

  it.each<[string, (path: string) => void]>([
    ['is gone', (path) => rmSync(path)],
    ['has 1 bytes, but the job has written 2', (path) => truncateSync(path, 1)],
    ['has 4 bytes, but the job has written 2', (path) => appendFileSync(path, '9\n')],
  ])('stops, as a running one does, if the file %s', async (cause, change) => {
    const path = newPath();
    const running = await owner(path);
    const state = await running.commit(1);
    change(path);
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    const failure = { code: 'STATE_LOST', message: expect.stringContaining(cause) };
    await expect(owner(path, state)).rejects.toMatchObject(failure);
    await expect(running.commit(2)).rejects.toMatchObject(failure);
    expect(statSync(path, { throwIfNoEntry: false })?.size).toBe(size);
  });

  it('stops a job whose file another has taken', async () => {
    const path = newPath();
    const first = await owner(path);
    await first.commit(1);
    await (await owner(path, undefined, { overwrite: true })).commit(7);
    await expect(first.commit(2)).rejects.toThrow('was replaced');
    expect(textOf(path)).toBe('7\n');
  });

  it('opens the stored form of version 1, and no later one', async () => {
    const path = save('1\n', 'out.jsonl');
    writeFileSync(join(dirname(path), '.out.jsonl.00112233aabbccdd.pending'), '2\n');
    const files = [{ path, length: 4, pending: { id: '00112233aabbccdd', creates: false }, form: 'JSON Lines' }];
    await (await owner(path, { version: 1, files })).commit(3);
    expect(textOf(path)).toBe('1\n2\n3\n');
    await expect(owner(path, { version: 2, files })).rejects.toMatchObject({ code: 'UNKNOWN_FORMAT' });
  });
});
