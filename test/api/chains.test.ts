import { type DataStream, json, keyedTopicSink, keyedTopicSource, type SingleOutputStreamOperator } from 'keyshed';
import { collectEvents } from 'keyshed/testing';
import { describe, expect, it } from 'vitest';
import { unique } from '../support/unique.js';
import { type Env, expectFailure, from, local, script, sorted, timed, withSubtask } from './support.js';

type Setting = <T>(operator: SingleOutputStreamOperator<T>, env: Env) => unknown;

const SETTINGS: [string, Setting][] = [
  ['no setting', () => {}],
  ['startNewChain', (operator) => operator.startNewChain()],
  ['disableChaining', (operator) => operator.disableChaining()],
  ['disableOperatorChaining', (_, env) => env.disableOperatorChaining()],
  ['slotSharingGroup', (operator) => operator.slotSharingGroup('heavy')],
];

it.each([
  ['no setting', 'a1 b1 c1 a2 b2 c2'],
  ['startNewChain', 'a1 a2 b1 c1 b2 c2'],
  ['disableChaining', 'a1 a2 b1 b2 c1 c2'],
  ['disableOperatorChaining', 'a1 a2 b1 b2 c1 c2'],
  ['slotSharingGroup', 'a1 a2 b1 c1 b2 c2'],
])('calls three operators, with %s on the second, in the order %s', async (name, expected) => {
  const [env, calls] = [local(), [] as string[]];
  const noting = (stream: DataStream<number>, operator: string) => stream.map((n) => (calls.push(operator + n), n));
  const second = noting(noting(env.fromElements(1, 2), 'a'), 'b');
  new Map(SETTINGS).get(name)!(second, env);
  await noting(second, 'c').executeAndCollect();
  expect(calls.join(' ')).toBe(expected);
});

describe.each(SETTINGS)('with %s', (_, set) => {
  it('records stay in their subtask', async () => {
    const env = local(3);
    const second = withSubtask(withSubtask(env.fromSequence(0, 2)));
    set(second, env);
    expect(sorted(await second.executeAndCollect()).join(' ')).toBe('0,0,0 1,1,1 2,2,2');
  });

  it('records and watermarks keep their order across a restore', async () => {
    const env = local();
    const [a, mark, b] = [{ value: 'a', timestamp: 1 }, { watermark: 1 }, { value: 'b', timestamp: 2 }];
    const mapped = script(env, a, mark, { snapshotAndRestore: true }, b).map(String);
    set(mapped, env);
    expect(await collectEvents(mapped)).toEqual([a, mark, b, { watermark: Infinity }]);
  });

  it.each(['source', 'window'])('on the %s, a reinterpreted keyed topic gives the same windows', async (where) => {
    const [topic, writer, env] = [unique('numbers'), local(), local(2)];
    timed(writer.fromSequence(0, 19))
      .keyBy((n) => n % 5)
      .sinkTo(keyedTopicSink({ topic, partitions: 3, format: json() }));
    await writer.execute();

    const source = env.fromSource(keyedTopicSource({ topic, format: json<number>() }));
    const sums = source
      .reinterpretAsKeyedStream((n) => n % 5)
      .timeWindow(10)
      .sum(0);
    set(where === 'source' ? source : sums, env);
    expect((await sums.executeAndCollect()).sort((a, b) => a - b)).toEqual([5, 7, 9, 11, 13, 25, 27, 29, 31, 33]);
  });
});

it('lets any object pass a queue, but only what can be stored pass into another slot sharing group', async () => {
  const hosts = () =>
    from('http://a/')
      .map((text) => new URL(text))
      .map((url) => url.host);
  expect(await hosts().startNewChain().executeAndCollect()).toEqual(['a']);
  await expectFailure(() => hosts().slotSharingGroup('other'), 'UNSUPPORTED_VALUE', 'an instance of URL');
});
