import { type DataStream, TumblingEventTimeWindows, Types, WatermarkStrategy } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { expectFailure, from, local, sorted, withSubtask } from '../api/support.js';

const ADA = { name: 'ada', address: { zip: 10, city: 'rome' }, birthday: [1815, 12, ['mon', true]], nick: null };
const ADDRESS = Types.RECORD({ zip: Types.INT, city: Types.STRING });

const keysOf = (keyed: any): Promise<unknown[]> =>
  keyed.process((_: unknown, context: any) => [context.currentKey]).executeAndCollect();

it.each<[unknown[], unknown, unknown]>([
  [['name'], ADA, 'ada'],
  [['address.zip'], ADA, 10],
  [['birthday._1'], ADA, 1815],
  [['birthday.f1'], ADA, 12],
  [['birthday.2._2'], ADA, true],
  [['address.zip', 'name'], ADA, [10, 'ada']],
  [['name', 'nick'], ADA, ['ada', null]],
  [['address'], ADA, ['rome', 10]],
  [['address.*'], ADA, ['rome', 10]],
  [['birthday._'], ADA, [1815, 12, 'mon', true]],
  [['*'], ADA, ['rome', 10, 1815, 12, 'mon', true, 'ada', null]],
  [[1], ['a', 'b'], 'b'],
  [
    [1, 0],
    ['a', 'b'],
    ['b', 'a'],
  ],
  [
    ['f0', 1, Types.TUPLE(Types.STRING, Types.INT)],
    ['a', 5],
    ['a', 5],
  ],
  [['f0'], { f0: 'named' }, 'named'],
  [['*'], 'whole', 'whole'],
  [[0], 7, 7],
])('keys by %j', async (fields, record, key) => {
  expect(await keysOf((from(record) as any).keyBy(...fields))).toEqual([key]);
});

it.each([1, 3])('groups by several fields at parallelism %i, whatever their order in a record', async (parallelism) => {
  const sums = local(parallelism)
    .fromElements({ at: { x: 1, y: 2 }, n: 1 }, { at: { x: 2, y: 1 }, n: 10 }, { n: 100, at: { y: 2, x: 1 } })
    .keyBy('at.*')
    .sum('n');
  expect(sorted(await sums.map(({ n }) => n).executeAndCollect())).toEqual([1, 10, 101]);
});

describe('a declared type', () => {
  // Flink puts the int 0 in key group 94 and ("a", 1) in 29. The long -1 hashes as the int 0 does.
  const groupOf = async (keyed: DataStream<any>) =>
    (await withSubtask(keyed).setParallelism(8).setMaxParallelism(8).executeAndCollect())[0]![1];

  it('gives a key by field its Java type', async () => {
    const records = () => from({ zip: -1, city: 'a' });
    const asInt = await groupOf(records().keyBy('zip', Types.INT));
    expect(await groupOf(records().keyBy('zip'))).toBe(94 % 8);
    expect(asInt).not.toBe(94 % 8);
    expect(await groupOf(records().returns(ADDRESS).filter(Boolean).keyBy('zip'))).toBe(asInt);
  });

  it('gives a key by wildcard the types of its fields, in the order of their names', async () => {
    expect(await groupOf(from({ zip: 1, city: 'a' }).returns(ADDRESS).keyBy('*'))).toBe(29 % 8);
  });

  it('has a wrong path refused while the job is built', () => {
    const people: any = from(ADA).returns(Types.RECORD({ address: ADDRESS }));
    expect(() => people.keyBy('address.zap')).toThrow(
      "keyBy asks for 'address.zap', but there is no 'zap' in the declared RECORD(zip, city), which has the fields zip, city.",
    );
  });
});

describe('a join of reinterpreted streams', () => {
  type Pair = { own: string; other?: string };
  const upper = (field: keyof Pair) => (pair: Pair) => pair[field]!.toUpperCase();

  it.each<[string, (pair: Pair) => string, (pair: Pair) => string]>([
    ['two closures of one text', upper('own'), upper('other')],
    ['a selector that chooses', (pair) => pair.own, (pair) => (pair.own === 'A' ? pair.other! : pair.own)],
  ])('loses no pair when its key only looks like that of the stream: %s', async (_, placed, joined) => {
    const env = local(2);
    const inPlace = (pair: Pair) =>
      env
        .fromElements(pair)
        .assignTimestampsAndWatermarks(WatermarkStrategy.noWatermarks<Pair>().withTimestampAssigner(() => 0))
        .keyBy(placed)
        .map((same) => same)
        .reinterpretAsKeyedStream(placed);
    // With two tasks, A and B are in different ones.
    const pairs = inPlace({ own: 'A', other: 'B' })
      .join(inPlace({ own: 'B', other: 'B' }))
      .where(joined)
      .equalTo(joined)
      .window(TumblingEventTimeWindows.of(10))
      .apply((left, right) => left.own + right.own);
    expect(await pairs.executeAndCollect()).toEqual(['AB']);
  });
});

it.each<[string, string, (stream: any) => unknown]>([
  [
    'FIELD_MISSING',
    "no 'zap' in { zip: 10, city: 'rome' }, which has the fields zip, city",
    (s) => s.keyBy('address.zap'),
  ],
  ['FIELD_MISSING', 'which has the positions 0 to 2', (s) => s.keyBy('birthday._4')],
  ['FIELD_MISSING', 'which has the positions 0 to 2', (s) => s.keyBy('birthday._0')],
  ['FIELD_MISSING', "no 'first' in null, which has no fields", (s) => s.keyBy('nick.first')],
  ['FIELD_MISSING', 'keyBy asks for 0', (s) => s.keyBy(0)],
  ['FIELD_MISSING', "sum asks for 'age'", (s) => s.keyBy('name').sum('age')],
  ['UNSUPPORTED_VALUE', 'cannot be added', (s) => s.keyBy('name').sum('name')],
  ['UNSUPPORTED_VALUE', 'cannot be compared', (s) => s.keyBy('name').maxBy('address')],
  ['INVALID_KEY', 'Filter out the records that have no key', (s) => s.keyBy('nick')],
  ['INVALID_KEY', 'does not fit Types.INT', (s) => s.keyBy('name', Types.INT)],
  ['INVALID_KEY', 'arrays of length 1', (s) => s.keyBy('name', 'nick', Types.TUPLE(Types.STRING))],
  ['INVALID_KEY', 'has no stable hash', (s) => s.keyBy((person: typeof ADA) => person.address)],
  ['INVALID_ARGUMENT', 'a selector function, a position or a field path', (s) => s.keyBy()],
  ['INVALID_ARGUMENT', 'a position from 0', (s) => s.keyBy(-1)],
  ['INVALID_ARGUMENT', "a path such as 'address.zip'", (s) => s.keyBy('address..zip')],
  ['INVALID_ARGUMENT', 'a key type, such as Types.STRING', (s) => s.keyBy('name', Types.DATE)],
])('answers a wrong key with %s: %s', (code, text, build) => expectFailure(() => build(from(ADA)), code, text));
