import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { read, save } from './read-file.js';

const MIB = 2 ** 20;

/** A small file that expands to `start` and then so many MiB of the text. */
function bomb(start: string, text: string, mebibytes: number): string {
  const member = gzipSync(Buffer.alloc(MIB, text));
  return save(Buffer.concat([gzipSync(start), ...Array<Buffer>(mebibytes).fill(member)]));
}

describe('the limits of fileSource', () => {
  it.each([
    ['one endless line', '{}\n{}\n"', 'x', {}],
    ['a quote that is never closed', 'a,b\nx,1\n"y,2\n', 'z,3\n', { format: 'csv' }],
  ] as const)('stop %s long before its 10 GiB are read, and do not skip it', async (_, start, text, options) => {
    const { error } = await read(bomb(start, text, 10_240), { ...options, onBadRecord: 'skip' });
    expect(error).toMatchObject({
      code: 'RECORD_TOO_LARGE',
      message: expect.stringMatching(/line 3 .* 64 MiB.*quotes/),
    });
  });

  it('stop a file that expands to endless blanks', async () => {
    const { error } = await read(bomb('', ' ', 10_240));
    expect(error).toMatchObject({ code: 'FILE_UNREADABLE', message: expect.stringContaining('250 times its size') });
  });

  it('allow 200 levels, whatever is in strings, and no more', async () => {
    const nested = (levels: number): string => `{"a":${'['.repeat(levels - 1)}"\\"[[{{"${']'.repeat(levels - 1)}}\n`;
    const path = save(nested(200) + nested(201) + nested(1_000_000) + nested(2));
    expect((await read(path)).error?.message).toMatch(/line 2: it is nested more than 200 levels/);
    expect((await read(path, { onBadRecord: 'skip' })).places).toEqual(['line 1', 'line 4']);
  });

  it.each(['x', '"x"'])('refuse a row of over 100,000 cells that begins with %s', async (cell) => {
    const { error } = await read(save(`a,b\n1,2\n${cell}${','.repeat(100_000)}\n`), { format: 'csv' });
    expect(error?.message).toContain('line 3: it has more than 100,000 cells');
  });

  it.each([
    ['cut short', (packed: Buffer) => packed.subarray(0, -9)],
    ['altered', (packed: Buffer) => packed.fill(0, packed.length - 8, packed.length - 4)],
  ])('do not let gzip that is %s pass for a whole file', async (_, damage) => {
    const { error } = await read(save(damage(gzipSync('{}\n'.repeat(100)))), { onBadRecord: 'skip' });
    expect(error).toMatchObject({ code: 'FILE_UNREADABLE', message: expect.stringContaining('damaged or cut short') });
  });
});
