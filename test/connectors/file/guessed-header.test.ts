import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { fileSink, type FileSourceOptions } from '../../../connectors/file/index.js';
import { StreamExecutionEnvironment } from '../../../src/index.js';
import { folder, read, save } from './read-file.js';

type Options = Partial<FileSourceOptions>;
const csv = (content: string, options: Options = {}) => read(save(content, 'a.csv'), { format: 'csv', ...options });

describe('guessing the header and the delimiter', () => {
  it.each([
    [['fine', 'also fine', 'late; wet; cold']],
    [['late, wet, cold', 'fine', 'also fine']],
    [['fine', 'a|b', 'c;d']],
  ])('reads one column whose values hold delimiters: %j', async (notes) => {
    const { values, warnings } = await csv(`note\n${notes.join('\n')}\n`);
    expect(values).toEqual(notes.map((note) => ({ note })));
    expect(warnings).toEqual([expect.stringContaining('is read as one cell')]);
  });

  it('does not take a ragged table for one column', async () => {
    const { error } = await csv('a;b;c\nd;e, f;g\nh;i;j;k\nl;m;n;o, p\n');
    expect(error?.message).toContain('could be divided in two ways');
  });

  it('reads a report that has a title and no records', async () => {
    expect(await csv('Sales\nJanuary\n\nshop,day,total\n')).toMatchObject({ values: [] });
  });

  it('reads years as names, but not a row of years above more years', async () => {
    const years = await csv('country,2019,2020\nNorway,1,2\n');
    expect(years).toMatchObject({ values: [{ country: 'Norway', 2019: '1', 2020: '2' }], warnings: [] });
    expect((await csv('Ann,1990,1991\nBob,1985,1987\n')).error?.message).toContain('may not be its header');
  });

  it('accounts for every line, with a record, a warning or an error', async () => {
    const line = fc
      .tuple(
        fc.constantFrom('', '', '#'),
        fc.constantFrom('', '', ',', ',,', ',b', ',b,c', ';b', ';b;c', '|b|c', '\tb'),
      )
      .map(([before, after]) => `${before}?${after}`);
    let quiet = 0;
    for (const shapes of fc.sample(fc.array(line, { minLength: 2, maxLength: 5 }), { seed: 13, numRuns: 200 })) {
      const content = shapes.map((shape, index) => shape.replace('?', 'vwxyz'[index]!)).join('\n');
      for (const options of [{}, { columns: { w: 'string?' } }] as const) {
        const { values, warnings, error } = await csv(content, options);
        if (error || warnings.length > 0) continue;
        quiet++;
        expect(values, content).toHaveLength(shapes.length - 1);
      }
    }
    expect(quiet).toBeGreaterThan(5);
  });

  it.each([
    [[{ note: 'fine' }, { note: 'a|b|c' }, { note: 'd|e|f' }, { note: '' }, { note: 'x; y' }, { note: '#1' }]],
    [
      [
        { '#': 'a;b;c', tags: '' },
        { '#': 'd|e|f', tags: 'g\nh' },
      ],
    ],
  ])('gives back what fileSink wrote: %j', async (rows) => {
    const path = join(folder, 'written.csv');
    const env = StreamExecutionEnvironment.createLocalEnvironment();
    env.fromCollection<unknown>(rows).sinkTo(fileSink({ path, overwrite: true }));
    await env.execute();
    expect(await read(path, { format: 'csv' })).toMatchObject({ values: rows, warnings: [] });
  });
});

describe('standard input that is slow to bring its header', () => {
  it.each<Options>([{ format: 'csv' }, { columns: { shop: 'string', day: 'string' } }])(
    'is waited for, with %j',
    async (options) => {
      // A process lets only one source read standard input, so each case loads the modules anew.
      vi.resetModules();
      const deadline = vi.fn(() => AbortSignal.abort());
      vi.doMock(import('../../../src/base/deadline.js'), async (original) => ({
        ...(await original()),
        deadlineSignal: deadline,
      }));
      const { fileSource } = await import('../../../connectors/file/index.js');
      const stdin = new PassThrough();
      const spy = vi.spyOn(process, 'stdin', 'get').mockReturnValue(stdin as never);
      onTestFinished(() => spy.mockRestore());
      stdin.write('Sales\n');
      const reading = read('-', options, undefined, fileSource);
      await vi.waitFor(() => expect(deadline).toHaveBeenCalled());
      stdin.end('shop;day;total\nOslo;Monday;3\n');
      expect(await reading).toMatchObject({
        values: [{ shop: 'Oslo', day: 'Monday' }],
        warnings: [expect.stringContaining('line 1 ("Sales") is left out')],
      });
    },
  );
});
