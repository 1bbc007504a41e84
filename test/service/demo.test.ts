import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dailyDelayLines, type Flight, FLIGHTS } from '../jobs/support/flights.js';
import { unique } from '../support/unique.js';
import { demo, EXPECTED, flightsTests } from './demo.shared.js';
import { inCheckout, keyshed, scratch, scratchFile } from './keyshed-process.js';

const jsonLines = (records: unknown[]): string => records.map((record) => `${JSON.stringify(record)}\n`).join('');

describe('keyshed demo equals the batch calculation', () => {
  describe('embedded', () => flightsTests('embedded', {}));

  it('on flights in any order, as JSON Lines, in any time zone', async () => {
    const places = fc.sample(fc.noBias(fc.nat()), { seed: 2001, numRuns: FLIGHTS.length });
    const shuffled = [...FLIGHTS.keys()].sort((a, b) => places[a]! - places[b]!).map((index) => FLIGHTS[index]);
    const { lines } = await demo(['--input', scratchFile('shuffled.jsonl', jsonLines(shuffled))], {
      TZ: 'Pacific/Chatham',
    });
    expect(lines).toEqual(EXPECTED);
  });

  it('on no flights at all', async () => {
    const { lines, stdout } = await demo(['--input', scratchFile('none.json', '[]')]);
    expect(lines).toEqual([]);
    expect(stdout).toContain('It read 0 flights.');
  });
});

describe('keyshed demo', () => {
  it('writes a line for each airport and day in UTC, with the mean not rounded', async () => {
    const flights = [
      { date: '2001/01/01 00:00', delay: 66, origin: 'DTW' },
      { date: '2001/01/01 12:00', delay: -5, origin: 'DTW' },
      { date: '2001/01/01 23:59', delay: 3, origin: 'DTW' },
      { date: '2001/01/02 00:00', delay: -7, origin: 'DTW' },
    ];
    const { lines } = await demo(['--input', scratchFile('few.json', JSON.stringify(flights))], {
      TZ: 'America/Detroit',
    });
    expect(lines).toEqual([
      '{"origin":"DTW","day":"2001-01-01","flights":3,"meanDelay":21.333333333333332,"maxDelay":66}',
      '{"origin":"DTW","day":"2001-01-02","flights":1,"meanDelay":-7,"maxDelay":-7}',
    ]);
  });

  it('runs on its sample from any folder, and shows the source, the key groups, the plans and the busiest days', async () => {
    const sample = JSON.parse(readFileSync(inCheckout('jobs/data/flights.json'), 'utf8')) as Flight[];
    const { lines, stdout } = await demo([]);
    expect(lines).toEqual(dailyDelayLines(sample));

    expect(stdout).toMatch(/^Keyshed ran embedded.*\n.*Bureau of Transportation Statistics/);
    const partitions = [...stdout.matchAll(/^ +(\d) +(\d+-\d+) +\d+ +([\d,]+) +[A-Z]{3} \(\d+\)/gm)];
    expect(partitions.map(([, partition, groups]) => `${partition}: ${groups}`)).toEqual([
      '0: 0-31',
      '1: 32-63',
      '2: 64-95',
      '3: 96-127',
    ]);
    expect(partitions.reduce((sum, row) => sum + Number(row[3]!.replace(',', '')), 0)).toBe(sample.length);
    expect(stdout).toMatch(
      /Job 2, daily-delays: 4 tasks, no exchange\n +keyed topic \S+ → reinterpret → window → topic/,
    );
    const [top] = lines.map((line) => JSON.parse(line)).sort((a, b) => b.flights - a.flights);
    const row = [top.origin, top.day, top.flights, top.meanDelay.toFixed(1), top.maxDelay].join(' +');
    expect(stdout).toMatch(new RegExp(`airport +day +flights +mean delay +max delay\n +${row}\n`));
  });
});

describe('keyshed demo stops with one line', () => {
  const good = JSON.stringify(FLIGHTS[0]);

  it.concurrent.each([
    ['broken JSON', '{"date": oops}', ''],
    ['no origin', '{"date":"2001/01/01 00:47","delay":1}', '"origin" is missing'],
    ['a delay that is no number', '{"date":"2001/01/01 00:47","delay":"late","origin":"DTW"}', '"delay" holds "late"'],
    [
      'a day that does not exist',
      '{"date":"2001/02/30 00:47","delay":1,"origin":"DTW"}',
      '"date" holds "2001/02/30 00:47"',
    ],
  ])('that names file and line, at a flight with %s', async (what, bad, cause) => {
    const [input, output] = [
      scratchFile(`${unique(what)}.json`, `[\n${good},\n${bad},\n${good}\n]\n`),
      unique('results'),
    ];
    const failure = await keyshed(['demo', '--input', input, '--output', output]).fails();
    expect(failure).toMatch(new RegExp(`^keyshed: MALFORMED_RECORD: .*${input}, line 3\\b.*${cause}.*$`));
    expect(failure).not.toMatch(/Job|task/);
    expect(existsSync(join(scratch, output))).toBe(false);
  });

  it.concurrent.each([
    [['--input', 'nowhere.json'], /^keyshed: FILE_UNREADABLE: .*nowhere\.json.*$/],
    [['--partitions', '0'], /^keyshed: INVALID_ARGUMENT: --partitions .*a whole number from 1.*$/],
    [['--output', 'no/such/folder.jsonl'], /^keyshed: \w+: .*no\/such\/folder\.jsonl.*$/],
  ])('given %j', async (args, failure) => {
    expect(await keyshed(['demo', ...args]).fails()).toMatch(failure);
  });

  it('and leaves its input alone if that is also the output', async () => {
    const input = scratchFile('both.jsonl', `${good}\n`);
    expect(await keyshed(['demo', '--input', input, '--output', `./${input}`]).fails()).toContain(
      '--output is the input file',
    );
    expect(readFileSync(join(scratch, input), 'utf8')).toBe(`${good}\n`);
  });
});
