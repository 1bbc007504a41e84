import * as k from 'keyshed';
import { describe, expect, it } from 'vitest';
import type { StateQuery } from '../../../src/runtime/queries/look-up.js';
import { stateLines } from '../../../src/service/watch/state-text.js';
import { unique } from '../../support/unique.js';
import { aroundCommits, Barrier, ForgetfulStore, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { failure, inMemory, NO_MARGIN, SOON, TestJob, wordCount } from '../support/jobs.js';
import { stoppedTotal } from '../support/running-total.js';
import { watched } from '../support/watched.js';
import { stateOf, valuesOf } from './state.shared.js';

/** Stops a job once it has committed these records, each of which has the timestamp 1000 × its number. */
async function stoppedAfter<T>(values: T[], build: (stream: k.DataStream<T>) => k.DataStream<any>) {
  const backend = inMemory();
  const feed = new Feed<T>().add(values.map((value, index) => ({ value, timestamp: 1000 * (index + 1) })));
  feed.add([{ watermark: 500 }]);
  const job = new TestJob((env) => build(env.setParallelism(3).fromSource(feed.source).setParallelism(1)));
  const run = watched(job, backend);
  const get = (key: string, query?: Partial<StateQuery>) => stateOf(backend, job.name, key, query);
  // Each task that has the watermark has all records, and a stop commits them.
  const watermarks = async () => (await run.view()).tasks.map(({ watermark }) => watermark);
  await Promise.race([run.done, expect.poll(watermarks, SOON).toEqual([500, 500, 500, 500])]);
  await run.stop();
  return get;
}

describe('a key is found', () => {
  const { Types } = k;
  it.each<[string, k.KeyType<any> | undefined, unknown, string]>([
    ['a string', Types.STRING, 'a "b" ü', 'a "b" ü'],
    ['a string of digits', Types.STRING, '42', '42'],
    ['an empty string', Types.STRING, '', ''],
    ['an int', Types.INT, -7, '-7'],
    ['a long beyond the safe integers', Types.LONG, 2n ** 62n + 1n, '4611686018427387905'],
    ['a large double', Types.DOUBLE, 2 ** 62, '4611686018427387904'],
    ['a negative zero', Types.DOUBLE, -0, '-0'],
    ['not a number', Types.DOUBLE, NaN, 'NaN'],
    ['a boolean', Types.BOOLEAN, false, 'false'],
    [
      'a tuple',
      Types.TUPLE(Types.STRING, Types.LONG, Types.INT),
      ['{1', 2n ** 60n, null],
      '["{1", 1152921504606846976, null]',
    ],
    ['an undeclared number', undefined, 42, '42'],
    ['an undeclared string of digits', undefined, '42', '42'],
    ['an undeclared tuple', undefined, ['a', 1.5], '["a",1.5]'],
  ])('that is %s', async (_, type, key, text) => {
    const get = await stoppedAfter([1, 2], (numbers) =>
      numbers.keyBy(() => key as k.Key, type).reduce((a, b) => a + b),
    );
    expect(await get(text)).toMatchObject([{ items: [{ name: 'result', kind: 'value', value: 3 }] }]);
  });

  it("in a topic that Kafka's partitioner laid out", async () => {
    const backend = inMemory();
    const topic = unique('by-producer');
    await backend.log.ensureTopic({ topic, partitions: 3 });
    const write = new TestJob((env) => {
      const words = env.fromElements(...'abcdefa');
      words.sinkTo(k.kafkaSink({ topic, format: k.json(), key: (word) => word }));
      return words;
    });
    await write.start(backend).done;
    const layout = { partitioner: 'murmur2' } as const;
    const job = new TestJob((env) =>
      env
        .fromSource(k.keyedTopicSource({ topic, format: k.json<string>(), layout, bounded: true }))
        .reinterpretAsKeyedStream((word) => word)
        .reduce((a, b) => a + b),
    );
    await job.start(backend).done;
    const found = await Promise.all([...'abcdef'].map((key) => valuesOf(backend, job.name, key)));
    expect(found.flat()).toEqual(['aa', 'b', 'c', 'd', 'e', 'f']);
  });

  it('or is said to hold nothing, or not to fit', async () => {
    const get = await stoppedAfter([1], (numbers) => numbers.keyBy((n) => n, Types.INT).reduce((a) => a));
    expect(await get('2')).toMatchObject([{ key: '2', keyGroup: k.keyGroupOf(2, Types.INT, 128), items: [] }]);
    await expect(get('1.5')).rejects.toMatchObject(failure('INVALID_KEY', 'INT, the key type of reduce-1'));
    await expect(get('1', { operator: 'x' })).rejects.toMatchObject(failure('INVALID_ARGUMENT', 'It has reduce-1'));
  });
});

describe('what a key holds is shown readably', () => {
  const byOneKey = <T>(stream: k.DataStream<T>) => stream.keyBy(() => 'k');

  it('for tumbling windows', async () => {
    const get = await stoppedAfter(['a', 'b', 'c'], (letters) =>
      byOneKey(letters)
        .window(k.TumblingEventTimeWindows.of('2s'))
        .apply(() => {}),
    );
    expect(stateLines({ job: '', states: await get('k') }).slice(2)).toEqual([
      '  contents of window 1970-01-01T00:00:00Z to 1970-01-01T00:00:02Z:',
      '    "a"',
      '  contents of window 1970-01-01T00:00:02Z to 1970-01-01T00:00:04Z:',
      '    "b"',
      '    "c"',
      '  timer of window 1970-01-01T00:00:00Z to 1970-01-01T00:00:02Z: 1970-01-01T00:00:01.999Z in event time',
      '  timer of window 1970-01-01T00:00:02Z to 1970-01-01T00:00:04Z: 1970-01-01T00:00:03.999Z in event time',
    ]);
    expect(await get('k', { limit: 1 })).toMatchObject([{ watermark: 500, items: [{}, { value: ['b'], omitted: 1 }] }]);
  });

  it('for sessions, with the bounds that they have grown to', async () => {
    const get = await stoppedAfter([1, 2], (numbers) =>
      byOneKey(numbers)
        .window(k.EventTimeSessionWindows.withGap('5s'))
        .reduce((a, b) => a + b),
    );
    const window = { start: 1000, end: 7000 };
    expect(await get('k')).toMatchObject([
      { items: [{ name: 'contents', window, value: 3 }], timers: [{ time: 6999, window }] },
    ]);
  });

  it('for sliding windows, also before 1970', async () => {
    const get = await stoppedAfter([4], (numbers) =>
      byOneKey(numbers)
        .window(k.SlidingEventTimeWindows.of('4s', '2s'))
        .reduce((a, b) => a + b),
    );
    const windows = [
      { start: -2000, end: 2000 },
      { start: 0, end: 4000 },
    ];
    expect(await get('k')).toMatchObject([
      { items: windows.map((window) => ({ window, value: 4 })), timers: windows.map((window) => ({ window })) },
    ]);
  });

  it('for count windows', async () => {
    const get = await stoppedAfter([5, 6], (numbers) =>
      byOneKey(numbers)
        .countWindow(3)
        .reduce((a, b) => a + b),
    );
    const window = { start: null, end: null };
    expect((await get('k'))[0]!.items).toMatchObject([
      { name: 'contents', window, value: 11 },
      { name: 'trigger', window, value: 2 },
    ]);
  });

  it('for an interval join', async () => {
    const get = await stoppedAfter(['x'], (letters) =>
      byOneKey(letters)
        .intervalJoin(byOneKey(letters))
        .between(0, '1s')
        .process(() => {}),
    );
    expect((await get('k'))[0]!.items).toMatchObject([
      { name: 'left', timestamp: 1000, value: ['x'] },
      { name: 'right', timestamp: 1000, value: ['x'] },
    ]);
  });

  it('for named state of any kind, with a TTL, and with values that JSON lacks', async () => {
    class Money {
      constructor(readonly cents: number) {}
    }
    const get = await stoppedAfter([1], (numbers) =>
      byOneKey(numbers)
        .process({
          onTimer() {},
          processElement(_, context) {
            context.getState('odd').update({ big: 2n ** 70n, when: new Date(0), set: new Set([NaN]) });
            context.getState('own').update(new Money(5));
            context.getListState('recent', { ttl: '1d' }).addAll([1, 2]);
            context.getMapState('seen').put(['a', 1], true);
            context.timerService.registerEventTimeTimer(9000);
          },
        })
        .returns(k.Types.CLASS(Money) as never),
    );
    const [{ items, timers }] = (await get('k')) as [Awaited<ReturnType<typeof get>>[0]];
    expect(JSON.parse(JSON.stringify({ items, timers }))).toEqual({
      items: [
        {
          name: 'odd',
          kind: 'value',
          value: { big: '1180591620717411303424', when: '1970-01-01T00:00:00.000Z', set: ['NaN'] },
        },
        { name: 'own', kind: 'value', value: { serializer: 'Money', data: { cents: 5 } } },
        { name: 'recent', kind: 'list', value: [1, 2], expiresAt: expect.any(Number) },
        { name: 'seen', kind: 'map', value: [[['a', 1], true]] },
      ],
      timers: [{ domain: 'event time', time: 9000 }],
    });
  });
});

describe('state is the committed one', () => {
  it('while a commit is held up, and while Redis has yet to get it', async () => {
    const { log, store } = inMemory();
    const [committing, applying] = [new Barrier(), new Barrier()];
    const feed = new Feed<string>().addValues(['a']);
    const job = wordCount(feed);
    const run = job.start({
      log: aroundCommits(log, async (commit, task) => (task === 2 && (await committing.pass()), commit())),
      store: overriding(store, { apply: (...args) => applying.pass().then(() => store.apply(...args)) }),
    });
    await job.untilOutput(log, 1);
    committing.close();
    feed.addValues(['a']);
    await expect.poll(() => committing.waiting, SOON).toBe(1);
    expect(await valuesOf({ log, store }, job.name, 'a')).toEqual([['a', 1]]);

    applying.close();
    committing.open();
    await job.untilOutput(log, 2);
    expect(await valuesOf({ log, store }, job.name, 'a')).toEqual([['a', 2]]);
    applying.open();
    await run.stop();
  });

  it('for an entry in parts, however many writes Redis has lost', async () => {
    const [{ log }, store] = [inMemory(), new ForgetfulStore()];
    const feed = new Feed<string>();
    const job = new TestJob((env) =>
      env
        .fromSource(feed.source)
        .keyBy(() => 'k')
        .process((text, context) => {
          const list = context.getListState<string>('texts');
          if (text[0] === 'd') list.clear();
          list.add(text);
          return [text[0]];
        }),
    );
    const run = job.start({ log, store });
    const texts = [...'abcdef'].map((letter) => letter.repeat(2000));
    for (const [index, text] of texts.entries()) await job.untilOutput(log, (feed.addValues([text]), index + 1));
    await run.stop();
    for (let lost = 0; lost < 40; lost++, store.forget(1))
      expect(await valuesOf({ log, store }, job.name, 'k')).toEqual([texts.slice(3)]);
    expect(await store.getRecord(job.name, 'id')).toBeUndefined();
  });

  it('or is refused where the journal cannot make up for a loss', async () => {
    const [{ log }, store] = [inMemory(), new ForgetfulStore()];
    const feed = new Feed<string>();
    const job = wordCount(feed);
    const run = job.start({ log, store }, NO_MARGIN);
    for (const [index, word] of [...'abbb'].entries()) await job.untilOutput(log, (feed.addValues([word]), index + 1));
    await run.stop();
    store.forget(Infinity);
    await expect(stateOf({ log, store }, job.name, 'a')).rejects.toMatchObject(
      failure('STATE_LOST', 'no longer reaches'),
    );
  });

  it('after a rescale', async () => {
    const { backend, feed, name, runUntil } = await stoppedTotal();
    feed.addValues([4]);
    await runUntil(3, 3);
    expect(await valuesOf(backend, name, '0')).toEqual([7]);
  });
});
