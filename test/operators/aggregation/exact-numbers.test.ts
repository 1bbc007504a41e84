import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  CountEvictor,
  type DataStream,
  type Decimal,
  EventTimeSessionWindows,
  fileSource,
  OutputTag,
  Types,
} from 'keyshed';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expectFailure, from, local, script, SOON } from '../../api/support.js';
import { Feed } from '../../runtime/support/feed.js';
import { inMemory, TestJob } from '../../runtime/support/jobs.js';
import { withWarnings } from '../../support/warnings.js';

const MAX = Number.MAX_SAFE_INTEGER;
const METHODS = ['sum', 'min', 'max', 'minBy', 'maxBy'] as const;

type Row = { key: string; value: Decimal | number | bigint };
type Aggregable = Record<(typeof METHODS)[number], (field: 'value') => DataStream<Row>>;

/** The third record joins the sessions of the first two. All windows are still open at the restart. */
const TIMESTAMPS = [0, 16, 8, 17];

const SHAPES: Record<string, (rows: DataStream<Row>) => Aggregable> = {
  rolling: (rows) => rows.keyBy('key'),
  'after a filter and a union': (rows) =>
    rows
      .filter(() => true)
      .union(rows.filter(() => false))
      .keyBy('key'),
  'after a split': (rows) =>
    rows
      .split(() => 'all')
      .select('all')
      .keyBy('key'),
  reinterpreted: (rows) =>
    rows
      .keyBy('key')
      .filter(() => true)
      .reinterpretAsKeyedStream('key'),
  'in tumbling windows': (rows) => rows.keyBy('key').timeWindow(100),
  'in windows with an evictor': (rows) => rows.keyBy('key').timeWindow(100).evictor(CountEvictor.of(9)),
  'in merging sessions': (rows) => rows.keyBy('key').window(EventTimeSessionWindows.withGap(10)),
  'in windowAll after a window': (rows) =>
    rows.keyBy('key').timeWindow(1).maxBy('value').rebalance().timeWindowAll(100),
};

describe.each([
  {
    type: Types.DECIMAL,
    values: ['9.50', '-2', '120.125', '-10.25'],
    expected: { sum: '117.375', min: '-10.25', max: '120.125', minBy: '-10.25', maxBy: '120.125' },
  },
  {
    type: Types.LONG,
    values: [MAX, 2, -5, 2n ** 53n + 1n],
    expected: { sum: 18014398509481981n, min: -5, max: 2n ** 53n + 1n, minBy: -5, maxBy: 2n ** 53n + 1n },
  },
])('a declared $type.name', ({ type, values, expected }) => {
  it.each(Object.keys(SHAPES))('keeps its value across a restart, %s', async (shape) => {
    const steps = values.map((value, at) => ({ value: { key: 'a', value } as Row, timestamp: TIMESTAMPS[at] }));
    const rows = script<Row>(local(), ...steps.slice(0, 2), { snapshotAndRestore: true }, ...steps.slice(2)).returns(
      Types.RECORD({ key: Types.STRING, value: type }),
    );
    const input = SHAPES[shape]!(rows);
    const [first, ...others] = METHODS.map((method) =>
      input[method]('value').map(({ value }): [string, unknown] => [method, value]),
    );
    const { result, warnings } = await withWarnings(() => first!.union(...others).executeAndCollect());
    expect(Object.fromEntries(result)).toEqual(expected);
    expect(warnings).toEqual([]);
  });
});

describe('a declaration', () => {
  it('reaches nested, nullable and projected fields, and the items of lists', async () => {
    const Line = Types.RECORD({ prices: Types.LIST(Types.NULLABLE(Types.DECIMAL)) });
    const totals = from<[string, { prices: (string | null)[] }]>(['a', { prices: ['0.1'] }], ['a', { prices: ['0.2'] }])
      .returns(Types.TUPLE(Types.STRING, Types.NULLABLE(Line)))
      .project(1)
      .countWindowAll(2)
      .sum('0.prices.0');
    expect(await totals.executeAndCollect()).toEqual([[{ prices: ['0.3'] }]]);
  });

  it('reaches the late records of a window', async () => {
    const late = new OutputTag<Decimal>('late');
    const prices = script<Decimal>(
      local(),
      { watermark: 50 },
      { value: '9', timestamp: 1 },
      { value: '10', timestamp: 2 },
    );
    const windows = prices.returns(Types.DECIMAL).timeWindowAll(10).sideOutputLateData(late).max(0);
    expect(await windows.getSideOutput(late).countWindowAll(2).max(0).executeAndCollect()).toEqual(['10']);
  });

  it('makes equal decimals of different scales a tie', async () => {
    const winner = (first: boolean) => from('1.50', '1.5').returns(Types.DECIMAL).countWindowAll(2).minBy(0, first);
    expect([await winner(true).executeAndCollect(), await winner(false).executeAndCollect()]).toEqual([
      ['1.50'],
      ['1.5'],
    ]);
  });

  it('leaves a total within the safe integers a number', async () => {
    const totals = from(MAX - 1, 1, 2)
      .returns(Types.LONG)
      .keyBy(() => 0)
      .sum(0);
    expect(await totals.executeAndCollect()).toEqual([MAX - 1, MAX, 9007199254740993n]);
  });

  it("may come from a file's columns", async () => {
    const folder = mkdtempSync(join(tmpdir(), 'keyshed-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const path = join(folder, 'sizes.csv');
    writeFileSync(path, `disk,bytes\na,${MAX}\na,2\n`);
    const sizes = local().fromSource(fileSource({ path, columns: { disk: 'string', bytes: 'integer?' } }));
    expect(await sizes.countWindowAll(2).sum('bytes').executeAndCollect()).toEqual([
      { disk: 'a', bytes: 9007199254740993n },
    ]);
  });

  it('refuses text that is no decimal, and a null in a sum', async () => {
    await expectFailure(() => from('1,5').returns(Types.DECIMAL), 'UNSUPPORTED_VALUE', 'declared DECIMAL');
    const prices = from<{ price: string | null }>({ price: '1' }, { price: null }).returns(
      Types.RECORD({ price: Types.NULLABLE(Types.DECIMAL) }),
    );
    await expectFailure(() => prices.countWindowAll(2).sum('price'), 'UNSUPPORTED_VALUE', 'Filter out the records');
  });

  it('can be added to a job whose state holds a sum that is too large for a number', async () => {
    const backend = inMemory();
    const feed = new Feed<{ n: number }>().addValues([{ n: MAX }, { n: MAX }]);
    const jobWith = (declared: boolean, name?: string) =>
      new TestJob((env) => {
        const rows = env.fromSource(feed.source);
        if (declared) rows.returns(Types.RECORD({ n: Types.LONG }));
        return rows
          .keyBy(() => 'all')
          .sum('n')
          .map(({ n }) => String(n));
      }, name);
    const job = jobWith(false);
    const before = job.start(backend);
    await job.untilOutput(backend.log, 2);
    await before.stop();

    feed.addValues([{ n: 1 }]);
    const after = jobWith(true, job.name).start(backend);
    await expect.poll(async () => (await job.output(backend.log))[2], SOON).toBe('18014398509481983');
    await after.stop();
    expect([before.warnings.length, after.warnings.length]).toEqual([1, 0]);
  });
});

describe('a field with no declaration', () => {
  const KEYS = [...'abcdefgh'];
  const rowsOf = <V>(...values: V[]) =>
    local(3).fromCollection<{ key: string; order: { value: V } }>(
      values.flatMap((value) => KEYS.map((key) => ({ key, order: { value } }))),
    );
  const run = async <V>(results: DataStream<{ key: string; order: { value: V } }>) => {
    const { result, warnings } = await withWarnings(() => results.executeAndCollect());
    return { last: result.findLast(({ key }) => key === 'a')!.order.value, warnings };
  };

  it('is compared as text, with one warning whose remedies work', async () => {
    const { last, warnings } = await run(rowsOf('9.50', '120.00', '10.25').keyBy('key').max('order.value').name('top'));
    expect(last).toBe('9.50');
    expect(warnings).toEqual([expect.stringMatching(/^In max-1 \(top\), the field 'order.value' is compared as text/)]);
    expect(warnings[0]).toContain('.returns(Types.RECORD({ order: Types.RECORD({ value: Types.DECIMAL }) }))');

    for (const [value, expected] of [
      [Types.DECIMAL, '120.00'],
      [Types.STRING, '9.50'],
    ] as const) {
      const declared = rowsOf('9.50', '120.00', '10.25').returns(Types.RECORD({ order: Types.RECORD({ value }) }));
      expect(await run(declared.keyBy(({ key }) => key).max('order.value'))).toEqual({ last: expected, warnings: [] });
    }
  });

  it('is summed as a number, with one warning whose remedies work', async () => {
    const { last, warnings } = await run(rowsOf(MAX, 2, 2).keyBy('key').sum('order.value'));
    expect(last).toBe(MAX + 2 + 2);
    expect(warnings).toEqual([
      expect.stringMatching(/^In sum-1, the sum of the field 'order.value' .*bigint.*Types.LONG/),
    ]);

    const exact = { last: 9007199254740995n, warnings: [] };
    const declared = rowsOf(MAX, 2, 2).returns(Types.RECORD({ order: Types.RECORD({ value: Types.LONG }) }));
    expect(await run(declared.keyBy(({ key }) => key).sum('order.value'))).toEqual(exact);
    expect(await run(rowsOf(BigInt(MAX), 2n, 2n).keyBy('key').sum('order.value'))).toEqual(exact);
  });

  it('causes no warning while its results are right', async () => {
    const texts = rowsOf('007', '010', '2024-01-31', 'x9', 'x10').keyBy('key').max('order.value');
    expect(await run(texts)).toEqual({ last: 'x9', warnings: [] });
    expect(await run(rowsOf(MAX, -1).keyBy('key').sum('order.value'))).toEqual({ last: MAX - 1, warnings: [] });
    expect(await run(rowsOf(1e30, 1e30).keyBy('key').sum('order.value'))).toEqual({ last: 2e30, warnings: [] });
  });

  it('cannot be summed as text, and the error says how to declare it', async () => {
    await expectFailure(
      () =>
        from<Decimal>('1.5')
          .keyBy(() => 0)
          .sum(0),
      'UNSUPPORTED_VALUE',
      '.returns(Types.DECIMAL)',
    );
  });
});
