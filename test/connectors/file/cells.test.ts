import { parse } from 'csv-parse/sync';
import { beforeEach, expect, it, vi } from 'vitest';
import { read, save } from './read-file.js';

vi.mock(import('csv-parse/sync'), async (original) => {
  const parser = await original();
  return { ...parser, parse: vi.fn(parser.parse) as typeof parser.parse };
});
beforeEach(() => void vi.mocked(parse).mockClear());

const ROWS = Array.from({ length: 1000 }, (_, id) => ({ id, city: 'Oslo' }));
const readRows = (quote: string) =>
  read(save(`id,city\n${ROWS.map(({ id, city }) => `${id},${quote}${city}${quote}\n`).join('')}`, 'input.csv'), {
    columns: { id: 'integer', city: 'string' },
  });

it('reads rows without quotes with no call of the parser', async () => {
  expect((await readRows('')).values).toEqual(ROWS);
  expect(parse).not.toHaveBeenCalled();
});

it('parses many rows with quotes in one call of the parser', async () => {
  expect((await readRows('"')).values).toEqual(ROWS);
  const rowsPerCall = vi.mocked(parse).mock.results.map(({ value }) => value.length);
  expect(rowsPerCall).toContain(ROWS.length);
  // The search for the header parses some rows at the top one by one.
  expect(rowsPerCall.length).toBeLessThan(ROWS.length / 2);
});
