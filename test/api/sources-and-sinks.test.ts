import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { discardingSink, json, kafkaSource, perTask, type SinkContext, type SourceContext } from 'keyshed';
import { collectEvents } from 'keyshed/testing';
import { describe, expect, it } from 'vitest';
import { inMemory, TestJob } from '../runtime/support/jobs.js';
import { ascending, expectFailure, failure, from, gate, local, range, script, sorted, withSubtask } from './support.js';

const aborted = (signal: AbortSignal) => new Promise((resolve) => signal.addEventListener('abort', resolve));

describe('built-in sources', () => {
  it('take elements, and any iterable', async () => {
    expect(await local(3).fromElements([1, 2], [3]).executeAndCollect()).toEqual([[1, 2], [3]]);
    expect(await local().fromElements().executeAndCollect()).toEqual([]);
    expect(await local().fromCollection(new Set('aba')).executeAndCollect()).toEqual(['a', 'b']);
  });

  it('give each task one stretch of a sequence, with both ends', async () => {
    const pairs = await withSubtask(local(3).fromSequence(-1, 5)).executeAndCollect();
    expect(pairs.sort(([a], [b]) => a - b).join(' ')).toBe('-1,0 0,0 1,0 2,1 3,1 4,2 5,2');
    expect(await local(3).fromSequence(4, 4).executeAndCollect()).toEqual([4]);
  });

  it('read an async iterable once and in order, at any parallelism', async () => {
    const values = range(3000);
    expect(await local(3).fromAsyncIterable(Readable.from(values)).executeAndCollect()).toEqual(values);
  });

  it('read an async iterable again only if a function makes it', async () => {
    const remade = local().fromAsyncIterable(() => Readable.from([1]));
    expect([await remade.executeAndCollect(), await remade.executeAndCollect()]).toEqual([[1], [1]]);
    const spent = local().fromAsyncIterable(Readable.from([1]));
    await spent.executeAndCollect();
    await expectFailure(() => spent, 'INPUT_LOST', 'Give fromAsyncIterable a function');
  });
});

describe("a source of one's own", () => {
  it('goes on after the position of its last checkpoint', async () => {
    const starts: unknown[] = [];
    async function* run({ position, signal }: SourceContext<{ line: number }>) {
      starts.push(position);
      for (let line = (position?.line ?? 0) + 1; line <= 4; line++) {
        yield { value: `line ${line}`, position: { line } };
        if (line === 2) await aborted(signal);
      }
    }
    const [backend, job] = [inMemory(), new TestJob((env) => env.addSource({ run }))];
    const first = job.start(backend);
    await job.untilOutput(backend.log, 2);
    await first.stop();
    await job.start(backend).done;
    expect(starts).toEqual([undefined, { line: 2 }]);
    expect(await job.output(backend.log)).toEqual(['line 1', 'line 2', 'line 3', 'line 4']);
  });

  it('has one task unless it says that it is parallel', async () => {
    const run = (context: SourceContext<unknown>) => [
      { value: `${context.subtaskIndex} of ${context.parallelism} for ${context.parameters.user}` },
    ];
    const env = local(2).setGlobalJobParameters({ user: 'ada' });
    expect(await env.addSource({ run }).executeAndCollect()).toEqual(['0 of 1 for ada']);
    expect(sorted(await env.addSource({ run, parallel: true }).executeAndCollect())).toEqual([
      '0 of 2 for ada',
      '1 of 2 for ada',
    ]);
  });

  it('gives timestamps and watermarks', async () => {
    const events = [{ value: 'a', timestamp: 3 }, { watermark: 3 }, { value: 'b', timestamp: undefined }];
    expect(await collectEvents(local().addSource({ run: () => events }))).toEqual([...events, { watermark: Infinity }]);
  });

  it('is paused while the job is busy, and cleans up when the job stops', async () => {
    const [env, stopping, cleaned] = [local(), new AbortController(), gate()];
    let made = 0;
    function* run() {
      try {
        for (;;) yield { value: made++ };
      } finally {
        cleaned.open();
      }
    }
    env.addSource({ run }).addSink(async (_, { signal }) => {
      for (let turn = 0; turn < 100; turn++) await nextTurn();
      const stopped = aborted(signal);
      stopping.abort();
      await stopped;
    });
    expect((await env.execute('endless', { signal: stopping.signal })).ended).toBe(false);
    await cleaned.opened;
    expect(made).toBeLessThan(5000);
  });

  it('fails the job with its own error as the cause', async () => {
    const cause = new Error('connection lost');
    async function* run() {
      yield { value: 1 };
      throw cause;
    }
    await expect(local().addSource({ run }).executeAndCollect()).rejects.toMatchObject({
      ...failure('FUNCTION_FAILED', 'The source function failed: connection lost'),
      cause,
    });
  });
});

describe("a sink of one's own", () => {
  it.each([1, 3])('gets every record at parallelism %i', async (parallelism) => {
    const [env, got] = [local(parallelism), [] as number[]];
    env.fromSequence(0, 99).addSink((n) => got.push(n));
    await env.execute();
    expect(ascending(got)).toEqual(range(100));
  });

  it("sees a record's timestamp, if it has one", async () => {
    const [env, got] = [local(), [] as SinkContext['timestamp'][]];
    script(env, { value: 1, timestamp: 5 }, { value: 2 }).addSink((_, { timestamp }) => got.push(timestamp));
    await env.execute();
    expect(got).toEqual([5, undefined]);
  });

  it('gets the next record only when the promise for the last is fulfilled', async () => {
    const [env, calls] = [local(), [] as string[]];
    env.fromElements(1, 2).addSink(async (n) => {
      calls.push(`start ${n}`);
      await nextTurn();
      calls.push(`end ${n}`);
    });
    await env.execute();
    expect(calls).toEqual(['start 1', 'end 1', 'start 2', 'end 2']);
  });

  it.each([
    ['synchronous', () => {}],
    ['async', () => nextTurn()],
  ])('that is %s flushes before each checkpoint and before it is closed', async (_, pause) => {
    const [env, calls] = [local(), [] as string[]];
    let buffer: number[] = [];
    script(env, { value: 1 }, { snapshotAndRestore: true }, { value: 2 }).addSink({
      open: () => (buffer = []),
      invoke: (n) => (buffer.push(n), pause()),
      async flush() {
        await nextTurn();
        calls.push(...buffer.splice(0).map((n) => `stored ${n}`));
      },
      close: () => calls.push('closed'),
    });
    await env.execute();
    expect(calls).toEqual(['stored 1', 'closed', 'stored 2', 'closed']);
  });

  it.each([
    ['invoke', { invoke: () => Promise.reject(new Error('disk full')) }],
    ['flush', { invoke() {}, flush: () => Promise.reject(new Error('disk full')) }],
  ])('fails the job under its name when %s rejects', async (_, sink) => {
    const env = local();
    env.fromElements(1).addSink(sink).name('archive');
    await expect(env.execute()).rejects.toMatchObject({
      code: 'FUNCTION_FAILED',
      message: expect.stringMatching(/\(archive\).*disk full/),
    });
  });
});

it.each<[string, (env: any) => unknown]>([
  ['The end of fromSequence is 1', (env) => env.fromSequence(2, 1)],
  ['fromAsyncIterable', (env) => env.fromCollection(Readable.from([1]))],
  ['an async iterable, or a function', (env) => env.fromAsyncIterable([1])],
  ['{ value, position }', (env) => env.addSource({ run: () => [1] })],
  ['async *run', (env) => env.addSource({ run: async (context: any) => context.collect(1) })],
  ['set up at the start of run', (env) => env.addSource({ open() {}, run: () => [] })],
  ['set up at the start of run', (env) => env.addSource(perTask(() => ({ run: () => [] })))],
  ['goes to fromSource', (env) => env.addSource(kafkaSource({ topic: 'in', format: json() }))],
  ['goes to addSource', (env) => env.fromSource({ run: () => [] })],
  ['goes to sinkTo', () => from(1).addSink(discardingSink() as never)],
  ['goes to addSink', () => from(1).sinkTo(String as never)],
])('refuses a wrong source or sink, and says: %s', (text, build) =>
  expectFailure(() => build(local()), 'INVALID_ARGUMENT', text),
);
