import { type Collector, discardingSink, OutputTag } from 'keyshed';
import { collectEvents } from 'keyshed/testing';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ascending, type Env, expectFailure, from, local, range, script, sorted } from './support.js';

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  const numbers = () => local(parallelism).fromSequence(1, 6);

  it('project gives the fields in the order listed, with the timestamp', async () => {
    const tuples = script<[string, number, boolean]>(local(parallelism), { value: ['a', 1, true], timestamp: 7 });
    expect(await collectEvents(tuples.project(2, 0, 0))).toEqual([
      { value: [true, 'a', 'a'], timestamp: 7 },
      { watermark: Infinity },
    ]);
  });

  it('a stream united with itself gives each record twice', async () => {
    const stream = local(parallelism).fromSequence(1, 3);
    expect(ascending(await stream.union(stream).map(Number).executeAndCollect())).toEqual([1, 1, 2, 2, 3, 3]);
  });

  it('a stream can be united with what an exchange has made of it', async () => {
    const stream = local(parallelism).fromSequence(1, 3);
    const negated = stream.keyBy((n) => n).map((n) => -n);
    expect(ascending(await stream.union(negated).map(Number).executeAndCollect())).toEqual([-3, -2, -1, 1, 2, 3]);
  });

  it('select gives a record once however many of its names match, and no selection gives all', async () => {
    const split = numbers().split((n) => [...(n % 2 ? [] : ['two']), ...(n % 3 ? [] : ['three'])]);
    expect(ascending(await split.select('two', 'three').executeAndCollect())).toEqual([2, 3, 4, 6]);
    expect(ascending(await split.select('two').union(split.select('three')).executeAndCollect())).toEqual([
      2, 3, 4, 6, 6,
    ]);
    expect(await split.select('five').executeAndCollect()).toEqual([]);
    expect(ascending(await split.executeAndCollect())).toEqual([1, 2, 3, 4, 5, 6]);
  });

  it('side outputs are told apart by their ids, and can be keyed', async () => {
    const odd = new OutputTag<number>('odd');
    const even = numbers().process<number>((n, context, out) => (n % 2 ? context.output(odd, n) : out.collect(n)));
    const sums = even
      .getSideOutput(new OutputTag<number>('odd'))
      .keyBy(() => 'all')
      .sum(0);
    expect(Math.max(...(await sums.executeAndCollect()))).toBe(9);
    expect(ascending(await even.executeAndCollect())).toEqual([2, 4, 6]);
    expect(await even.getSideOutput(new OutputTag('other')).executeAndCollect()).toEqual([]);
  });

  it('connected streams each go to their own function', async () => {
    const env = local(parallelism);
    const both = env.fromElements(1, 2).connect(env.fromElements('ab'));
    const mapped = both.map(
      (n) => `number ${n}`,
      (text) => `text ${text}`,
    );
    expect(sorted(await mapped.executeAndCollect())).toEqual(['number 1', 'number 2', 'text ab']);
    const flat = both.flatMap<string>({ flatMap1: () => [], flatMap2: (text) => [...text] });
    expect(await flat.executeAndCollect()).toEqual(['a', 'b']);
  });

  it('the discarding sink makes the operators before it run', async () => {
    const env = local(parallelism);
    const seen = vi.fn();
    env.fromSequence(1, 6).map(seen).sinkTo(discardingSink());
    expect(await env.execute()).toMatchObject({ ended: true, lateRecords: 0 });
    expect(seen).toHaveBeenCalledTimes(6);
  });

  it('rolling aggregations change neither their input nor what they have emitted', async () => {
    const input = range(3).map((n) => Object.freeze({ key: 'a', inner: Object.freeze({ n: n + 1 }) }));
    const keyed = local(parallelism).fromCollection<{ key: string; inner: { n: number } }>(input).keyBy('key');
    for (const [stream, expected] of [
      [keyed.sum('inner.n'), [1, 3, 6]],
      [keyed.max('inner.n'), [1, 2, 3]],
      [keyed.minBy('inner.n'), [1, 1, 1]],
      [keyed.reduce((a, b) => ((a.inner.n *= b.inner.n + 1), a)), [1, 3, 12]],
    ] as const) {
      const kept: { n: number }[] = [];
      await stream.map(({ inner }) => kept.push(inner)).executeAndCollect();
      expect(kept.map(({ n }) => n)).toEqual(expected);
    }
  });

  it('fold starts each key from its own copy of the initial value', async () => {
    const initial: string[] = [];
    const lists = local(parallelism)
      .fromElements('a1', 'b1', 'a2')
      .keyBy((text) => text[0]!)
      .fold(initial, (list, text) => (list.push(text), list));
    expect(sorted(await lists.executeAndCollect())).toEqual([['a1', 'a2'], ['a1'], ['b1']]);
    expect(initial).toEqual([]);
  });
});

it('gives a side output the timestamps and watermarks of the main one, and records of its own', async () => {
  const tag = new OutputTag<{ n: number }>('copy');
  const main = script(local(), { value: { n: 1 }, timestamp: 5 }, { watermark: 9 }).process((value, context) => {
    context.output(tag, value);
    value.n++;
  });
  expect(await collectEvents(main.getSideOutput(tag))).toEqual([
    { value: { n: 1 }, timestamp: 5 },
    { watermark: 9 },
    { watermark: Infinity },
  ]);
});

it('gives only the collected records when an arrow function collects inside Array.map', async () => {
  const words = from('a b').flatMap((line, out: Collector<string>): any => line.split(' ').map(out.collect));
  expect(await words.executeAndCollect()).toEqual(['a', 'b']);
});

it('carries null and undefined as records', async () => {
  const values = from<number | null | undefined>(null, undefined, 0).flatMap((value) => [value]);
  expect(await values.rebalance().executeAndCollect()).toEqual([null, undefined, 0]);
});

describe('print', () => {
  async function printed(env: Env): Promise<string[]> {
    let text = '';
    const write = vi.spyOn(process.stdout, 'write').mockImplementation((chunk) => Boolean((text += String(chunk))));
    onTestFinished(() => write.mockRestore());
    await env.execute();
    return text.trimEnd().split('\n');
  }

  it('writes text as it is, JSON where that shows the value, and otherwise what Node shows', async () => {
    const env = local();
    env.fromElements<unknown>('a "b"', { n: [1] }, 5n, new Map([['k', 1]]), [NaN], undefined).print();
    expect(await printed(env)).toEqual(['a "b"', '{"n":[1]}', '5n', "Map(1) { 'k' => 1 }", '[ NaN ]', 'undefined']);
  });

  it.each([
    [true, ['\\x1b[2J\\x0d\\u{202e}é\t👩‍🚀', 'next', '{"text":"\\u001b\\u009b"}']],
    [false, ['\x1b[2J\r\u202eé\t👩‍🚀', 'next', '{"text":"\\u001b\x9b"}']],
  ])('escapes control characters only on a terminal: isTTY is %s', async (isTTY, lines) => {
    const before = process.stdout.isTTY;
    onTestFinished(() => void (process.stdout.isTTY = before));
    process.stdout.isTTY = isTTY;
    const env = local();
    env.fromElements<unknown>('\x1b[2J\r\u202eé\t👩‍🚀\nnext', { text: '\x1b\x9b' }).print();
    expect(await printed(env)).toEqual(lines);
  });

  it("starts a line with the prefix, and with the task's number if there are several", async () => {
    const env = local(2);
    const numbers = env.fromSequence(7, 8);
    numbers.print();
    numbers.print('both');
    numbers.print('one').setParallelism(1);
    expect((await printed(env)).sort()).toEqual(['1> 7', '2> 8', 'both:1> 7', 'both:2> 8', 'one> 7', 'one> 8']);
  });
});

it.each<[string, string, (stream: any) => unknown]>([
  ['INVALID_ARGUMENT', 'one position or more', (stream) => stream.project()],
  ['FIELD_MISSING', 'which has the positions 0 to 1', (stream) => stream.project(2)],
  ['INVALID_ARGUMENT', 'The argument of union', (stream) => stream.union([stream])],
  ['INVALID_PLAN', 'different environments', (stream) => stream.union(from(1))],
  ['INVALID_ARGUMENT', 'one name or more', (stream) => stream.split(String).select()],
  ['FUNCTION_FAILED', 'must return a name or a list of names', (stream) => stream.split(() => {})],
  ['FUNCTION_FAILED', 'must return a name or a list of names', (stream) => stream.split(() => [1]).select('1')],
  ['INVALID_PLAN', 'map has no side outputs', (stream) => stream.map(String).getSideOutput(new OutputTag('x'))],
  ['INVALID_ARGUMENT', "new OutputTag('late')", (stream) => stream.process(() => {}).getSideOutput('late')],
  ['INVALID_ARGUMENT', 'the methods map1, map2', (stream) => stream.connect(stream).map(String)],
  ['INVALID_ARGUMENT', 'The argument of executeAndCollect is 10', (stream) => stream.executeAndCollect(10)],
  ['INVALID_ARGUMENT', "has no option 'limit'", (stream) => stream.executeAndCollect({ limit: 10 })],
  ['INVALID_ARGUMENT', 'an AbortSignal', (stream) => stream.executeAndCollect({ signal: new AbortController() })],
  ['INVALID_ARGUMENT', "has no option 'parallelism'", () => local().execute('job', { parallelism: 2 } as never)],
])('answers untyped JavaScript with %s: %s', (code, text, build) =>
  expectFailure(() => build(from(['a', 1])), code, text),
);
