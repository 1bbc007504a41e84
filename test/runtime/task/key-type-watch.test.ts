import { type DataStream, type Key, TumblingEventTimeWindows } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { local, script } from '../../api/support.js';
import { withWarnings } from '../../support/warnings.js';

type Row = { id: Key };
type Pairing = (left: DataStream<Row>, right: DataStream<Row>) => DataStream<string>;

const idOf = ({ id }: Row): Key => id;
const windows = TumblingEventTimeWindows.of(10);
const join: Pairing = (left, right) =>
  left
    .join(right)
    .where(idOf)
    .equalTo(idOf)
    .window(windows)
    .apply(() => 'match');

const PAIRINGS: Record<string, Pairing> = {
  coProcess: (left, right) =>
    left
      .connect(right)
      .keyBy('id', 'id')
      .process<string>(
        () => [],
        () => [],
      ),
  coMap: (left, right) =>
    left
      .keyBy(idOf)
      .connect(right.keyBy(idOf))
      .map({ open() {}, map1: () => '', map2: () => '' }),
  join,
  coGroup: (left, right) =>
    left
      .coGroup(right)
      .where('id')
      .equalTo('id')
      .window(windows)
      .apply<string>(() => []),
  intervalJoin: (left, right) =>
    left
      .keyBy(idOf)
      .intervalJoin(right.keyBy(idOf))
      .between(-1, 1)
      .process(() => ['match']),
};

function run(pairing: Pairing, lefts: Key[], rights: Key[], parallelism = 1) {
  const env = local(parallelism);
  const rows = (ids: Key[]) => script<Row>(env, ...ids.map((id) => ({ value: { id }, timestamp: 1 })));
  return withWarnings(() => pairing(rows(lefts), rows(rights)).executeAndCollect());
}

describe('two inputs whose keys have different types', () => {
  it.each(Object.keys(PAIRINGS))('cause one warning in %s, although the keys are in different tasks', async (kind) => {
    const { warnings } = await run(PAIRINGS[kind]!, [42, 42], ['42', '42'], 4);
    expect(warnings).toEqual([
      expect.stringMatching(`${kind}-1, .*type number, such as 42,.*type string, such as '42'`),
    ]);
  });

  it.each<[Key[], Key[], string]>([
    [['42'], [42n], 'type string.*type bigint'],
    [[true], ['true'], 'type boolean.*type string'],
    [[1, 2, '3'], [1, 2, 3], 'type string.*type number'],
    [
      [
        ['a', null],
        ['a', 1],
      ],
      [['a', '1']],
      String.raw`type \[string, number\].*type \[string, string\]`,
    ],
    [[['a']], ['a'], String.raw`type \[string\].*type string`],
  ])('are noticed in %o and %o', async (lefts, rights, types) => {
    expect((await run(join, lefts, rights)).warnings).toEqual([expect.stringMatching(types)]);
  });

  it('match with the remedy that the warning gives', async () => {
    const asText = (record: Row): string => String(record.id);
    const remedied: Pairing = (left, right) =>
      left
        .join(right)
        .where(asText)
        .equalTo(asText)
        .window(windows)
        .apply(() => 'match');
    expect(await run(remedied, [42], ['42'], 4)).toEqual({ result: ['match'], warnings: [] });
  });
});

describe('keys that can match', () => {
  it.each<[Key[], Key[]]>([
    [[42], [42n]],
    [
      [['a', 42]],
      [
        ['a', null],
        ['a', 42n],
      ],
    ],
  ])('cause no warning: %o and %o', async (lefts, rights) => {
    expect(await run(join, lefts, rights, 4)).toEqual({ result: ['match'], warnings: [] });
  });
});
