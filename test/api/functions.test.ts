import { setImmediate as nextTurn } from 'node:timers/promises';
import { AsyncDataStream, perTask, RichFunction, type RuntimeContext, TumblingEventTimeWindows } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { ascending, expectFailure, failure, from, local, script, sorted, timed } from './support.js';

describe('a function object', () => {
  class Numbering {
    private readonly seen: number[] = [];
    map(n: number): number {
      return this.seen.push(n);
    }
  }

  it('has fields of its own in each task and each run, and the original stays as it was', async () => {
    const original = new Numbering();
    const numbered = local(2).fromSequence(1, 4).map(original);
    expect(ascending(await numbered.executeAndCollect())).toEqual([1, 1, 2, 2]);
    expect(ascending(await numbered.executeAndCollect())).toEqual([1, 1, 2, 2]);
    expect(original).toEqual(new Numbering());
  });

  it('shares the clients in its fields', async () => {
    const client = new URLSearchParams();
    const fn = {
      client,
      filter(n: number) {
        this.client.append('n', String(n));
      },
    };
    await local(2).fromSequence(1, 2).filter(fn).executeAndCollect();
    expect(client.getAll('n').sort()).toEqual(['1', '2']);
  });

  class Hidden {
    #count = 0;
    map(): number {
      return ++this.#count;
    }
  }
  class Bound {
    count = 0;
    map = (): number => ++this.count;
  }

  it.each([Hidden, Bound])('that cannot be copied is refused, and works with perTask: %o', async (Type) => {
    const numbers = local(2).fromSequence(1, 4);
    await expectFailure(() => numbers.map(new Type()), 'INVALID_ARGUMENT', `perTask(() => new ${Type.name}(…))`);
    expect(ascending(await numbers.map(perTask(() => new Type())).executeAndCollect())).toEqual([1, 1, 2, 2]);
  });

  it.each<[string, unknown]>([
    ['an object with the method map', Numbering],
    ['an object with the method map', { apply: String }],
    ['What perTask made is undefined', perTask(() => {})],
  ])('of the wrong shape is refused: %s', (text, fn) =>
    expectFailure(() => from(1).map(fn as never), 'INVALID_ARGUMENT', text),
  );
});

describe('a rich function', () => {
  class Describing extends RichFunction {
    map(): string {
      const { jobName, taskName, subtaskIndex, parallelism, parameters } = this.getRuntimeContext();
      return `${jobName}: ${taskName} ${subtaskIndex}/${parallelism} ${parameters.unit}`;
    }
  }

  it('knows its job, its name, its subtask, its own parallelism and the parameters', async () => {
    const [env, got] = [local(3).setGlobalJobParameters({ unit: 'kg' }), [] as string[]];
    env
      .fromElements(1, 2)
      .map(new Describing())
      .name('scales')
      .setParallelism(2)
      .addSink((text) => got.push(text));
    await env.execute('weigh');
    expect(sorted(got)).toEqual(['weigh: scales 0/2 kg', 'weigh: scales 1/2 kg']);
  });

  it('has no context before it is opened', () => {
    expect(() => new Describing().map()).toThrow(expect.objectContaining(failure('INVALID_ARGUMENT', 'from open on')));
  });

  const TEN = TumblingEventTimeWindows.of(10);
  const all = () => 'all';
  const [nothing, first] = [() => {}, (n: number) => n];
  const windows = (s: any) => s.keyBy(all).timeWindow(10);
  const paired = (pair: any) => pair.where(all).equalTo(all);

  it.each<[string, object, (stream: any, fn: object) => any]>([
    ['map', { map: first }, (s, fn) => s.map(fn)],
    ['filter', { filter: first }, (s, fn) => s.filter(fn)],
    ['flatMap', { flatMap: nothing }, (s, fn) => s.flatMap(fn)],
    ['split', { select: all }, (s, fn) => s.split(fn)],
    ['process', { processElement: nothing }, (s, fn) => s.process(fn)],
    ['reduce', { reduce: first }, (s, fn) => s.keyBy(all).reduce(fn)],
    ['fold', { fold: first }, (s, fn) => s.keyBy(all).fold(0, fn)],
    ['a window reduce', { reduce: first }, (s, fn) => windows(s).reduce(fn)],
    ['aggregate', { createAccumulator: all, add: all, getResult: all }, (s, fn) => windows(s).aggregate(fn)],
    ['a window apply', { apply: nothing }, (s, fn) => windows(s).apply(fn)],
    ['a window process', { process: nothing }, (s, fn) => windows(s).reduce(first, fn)],
    ['join', { join: first }, (s, fn) => paired(s.join(s)).window(TEN).apply(fn)],
    ['coGroup', { coGroup: nothing }, (s, fn) => paired(s.coGroup(s)).window(TEN).apply(fn)],
    ['coMap', { map1: first, map2: first }, (s, fn) => s.connect(s).map(fn)],
    ['coProcess', { processElement1: nothing, processElement2: nothing }, (s, fn) => s.connect(s).process(fn)],
    [
      'async I/O',
      { asyncInvoke: async () => [] },
      (s, fn: any) => AsyncDataStream.orderedWait(s, fn, { timeout: '1m' }),
    ],
    ['a sink', { invoke: nothing }, (s, fn) => (s.addSink(fn), s)],
  ])('for %s is opened and closed once in each task', async (_, methods, build) => {
    const calls: string[] = [];
    const fn = {
      ...methods,
      subtask: -1,
      open({ subtaskIndex }: RuntimeContext) {
        calls.push(`open ${(this.subtask = subtaskIndex)}`);
      },
      close() {
        calls.push(`close ${this.subtask}`);
      },
    };
    await build(timed(local(2).fromSequence(1, 4)), fn).executeAndCollect();
    expect(calls.sort()).toEqual(['close 0', 'close 1', 'open 0', 'open 1']);
  });

  function logging(calls: string[], failIn?: string) {
    const note = (call: string): void => {
      calls.push(call);
      if (call === failIn) throw new Error(`${call} broke`);
    };
    return {
      open: () => nextTurn().then(() => note('open')),
      map: () => note('map'),
      close: () => nextTurn().then(() => note('close')),
    };
  }

  it('is waited for while it opens and closes, also around a restore', async () => {
    const calls: string[] = [];
    await script(local(), { value: 1 }, { snapshotAndRestore: true }, { value: 2 })
      .map(logging(calls))
      .executeAndCollect();
    expect(calls).toEqual(['open', 'map', 'close', 'open', 'map', 'close']);
  });

  it.each([
    ['open', ['open', 'close']],
    ['map', ['open', 'map', 'close']],
    ['close', ['open', 'map', 'close']],
  ])('fails the job from %s, and is still closed', async (method, expected) => {
    const calls: string[] = [];
    await expectFailure(() => from(1).map(logging(calls, method)), 'FUNCTION_FAILED', `${method} broke`);
    expect(calls).toEqual(expected);
  });

  it('is closed also when the other function of its operator fails to close', async () => {
    const calls: string[] = [];
    const results = timed(from(1))
      .timeWindowAll(10)
      .reduce(
        { reduce: first, close: () => Promise.reject(new Error('stuck')) },
        { apply: nothing, close: () => calls.push('closed') },
      );
    await expectFailure(() => results, 'FUNCTION_FAILED', 'stuck');
    expect(calls).toEqual(['closed']);
  });

  const counting = perTask((context: RuntimeContext) => {
    const count = context.getState<number>('count');
    return (word: string) => (count.update((count.value() ?? 0) + 1), `${word}${count.value()}`);
  });

  it('has keyed state after keyBy, and is told to call keyBy without it', async () => {
    const words = local(3).fromElements('a', 'b', 'a');
    expect(sorted(await words.keyBy(0).map(counting).executeAndCollect())).toEqual(['a1', 'a2', 'b1']);
    await expectFailure(() => words.map(counting), 'INVALID_PLAN', 'Call keyBy right before this operator');
  });
});
