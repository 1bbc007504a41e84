import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { dailyDelayLines, FLIGHTS } from '../../jobs/support/flights.js';
import { keyshed, scratch } from '../../service/keyshed-process.js';

/** Pipes the input into the demo, and gives its results or its failure. No copy of the input may stay behind. */
async function demo(
  input: string | Buffer,
  args: string[] = [],
  TZ = 'Pacific/Kiritimati',
): Promise<string[] | string> {
  const TMPDIR = mkdtempSync(join(scratch, 'demo-'));
  const output = `${TMPDIR}.jsonl`;
  const process = keyshed(['demo', '--input', '-', '--output', output, ...args], { TZ, TMPDIR });
  process.child.stdin.end(input);
  const { code, stdout, stderr } = await process.exit;
  expect(readdirSync(TMPDIR)).toEqual([]);
  if (code !== 0) return stderr;
  expect(stdout).toContain('standard input → ');
  return readFileSync(output, 'utf8').trimEnd().split('\n');
}

const result = (origin: string, day: string, delay: number): string =>
  JSON.stringify({ origin, day, flights: 1, meanDelay: delay, maxDelay: delay });

describe('keyshed demo --input', () => {
  it.each(['America/Los_Angeles', 'Asia/Kolkata'])('reads a German spreadsheet under gzip, in %s', async (zone) => {
    const rows = FLIGHTS.map(
      ({ date, delay, origin }) => `${origin};${date.replace(/(\d+)\/(\d+)\/(\d+)/, '$3.$2.$1')};${delay},0\r\n`,
    );
    const text = `\uFEFFFlüge 2001;;\r\n;;\r\nOrigin ;DATE;Delay\r\n${rows.join('')}`;
    expect(await demo(gzipSync(Buffer.from(text, 'utf16le')), [], zone)).toEqual(dailyDelayLines(FLIGHTS));
  });

  it('reads JSON with numbers as text, other dates and codes typed loosely', async () => {
    const flight = { Date: 'Jan 1, 2001 11:30 PM -05:00', delay: '−4', origin: ' \u001b[32mｄtw\u001b[0m\0' };
    expect(await demo(JSON.stringify([flight]))).toEqual([result('DTW', '2001-01-02', -4)]);
  });

  it('names the flag for each doubt, and goes by it', async () => {
    const input = Buffer.from('date;delay;origin\n01/02/2001;1.234;Zürich\n01/02/2001;;DTW\n', 'latin1');
    const flags: string[] = [];
    for (const flag of ['--encoding windows-1252', '--date-order dmy', "--decimal ','", '--on-bad-record skip']) {
      const failure = await demo(input, flags);
      expect(failure).toMatch(/^keyshed: MALFORMED_RECORD: Malformed record in standard input, line [23]: .*\n$/);
      expect(failure).toContain(flag);
      expect(failure).not.toContain('fileSource');
      flags.push(...flag.replaceAll("'", '').split(' '));
    }
    expect(await demo(input, flags)).toEqual([result('Zürich', '2001-02-01', 1234)]);
  });

  it('names the flag for a file without quoting, and goes by it', async () => {
    const input = 'date\tdelay\torigin\tnote\n2001-01-02\t4\tDTW\t"Late" again\n';
    expect(await demo(input)).toContain('use --quotes false');
    expect(await demo(input, ['--quotes', 'false'])).toEqual([result('DTW', '2001-01-02', 4)]);
  });

  it('names a flag that is wrong', async () => {
    expect(await demo('', ['--date-order', 'dd'])).toMatch(/^keyshed: INVALID_ARGUMENT: --date-order is 'dd'.*'dmy'/);
  });
});
