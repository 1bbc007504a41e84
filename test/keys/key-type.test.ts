import { javaHashCode, type KeyType, Types } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { keyTypeNamed } from '../../src/keys/key-type.js';
import { Feed } from '../runtime/support/feed.js';
import { failure, inMemory, TestJob } from '../runtime/support/jobs.js';

type Type = KeyType<any> | undefined;

it.each<[unknown, Type, string]>([
  [null, undefined, 'A key is null'],
  [undefined, Types.STRING, 'A key is undefined'],
  [5, Types.STRING, 'does not fit Types.STRING'],
  ['5', Types.INT, 'does not fit Types.INT'],
  [2 ** 31, Types.INT, 'within 32 bits'],
  [1.5, Types.LONG, 'does not fit Types.LONG'],
  [2n ** 63n, Types.LONG, 'within 64 bits'],
  [1n, Types.DOUBLE, 'does not fit Types.DOUBLE'],
  [1, Types.BOOLEAN, 'does not fit Types.BOOLEAN'],
  [['a'], Types.TUPLE(Types.STRING, Types.INT), 'arrays of length 2'],
  [['a', 'b'], Types.TUPLE(Types.STRING, Types.INT), 'does not fit Types.INT'],
  [2 ** 53, undefined, 'too large to be exact'],
  [{ id: 1 }, undefined, 'has no stable hash'],
  [[new Date(0)], undefined, 'has no stable hash'],
])('refuses the key %o, and says why', (key, type, reason) => {
  expect(() => javaHashCode(key as any, type)).toThrow(expect.objectContaining(failure('INVALID_KEY', reason)));
});

it('finds a key type by its name, and none for an unknown name', () => {
  const name = 'TUPLE(STRING, TUPLE(INT, LONG), BOOLEAN)';
  expect(keyTypeNamed(name)?.name).toBe(name);
  expect(['UUID', 'TUPLE()', 'TUPLE(STRING', ''].map(keyTypeNamed)).toEqual(Array(4).fill(undefined));
});

describe('keys in state', () => {
  /** Each inner list holds spellings of one key. */
  it.each<[string, Type, unknown[][]]>([
    ['longs as numbers and as bigints', Types.LONG, [[5, 5n], [0, -0, 0n], [2n ** 53n], [2n ** 53n + 1n]]],
    ['the zeros of doubles', Types.DOUBLE, [[0], [-0], [NaN, NaN], [Infinity]]],
    ['the zeros of ints', Types.INT, [[0, -0], [1]]],
    ['strings that UTF-8 would merge', Types.STRING, [['\ud800'], ['\ud801'], ['\ufffd'], ['\ufeffa'], ['a'], ['']]],
    ['strings that look like stored fields', Types.STRING, [['version'], ['a'], ['a#0'], ['"a"'], ['__proto__']]],
    ['undeclared scalars', undefined, [[5, 5n], ['5'], [true], ['true'], [0.5], ['0.5'], [NaN], ['NaN']]],
    ['tuples and text that spells them', undefined, [[[1], [1n]], ['[1]'], [1], [[[1]]], [[]], ['[]'], ['[][1]']]],
    ['tuples with separators', undefined, [[['a,b']], [['a', 'b']], [['a","b']], [[null]], [['null']]]],
  ])('are equal or different as in Java, in memory and after a restart: %s', async (_, type, classes) => {
    const keys = classes.flatMap((spellings, id) => spellings.map((key) => ({ key, id })));
    const backend = inMemory();
    const feed = new Feed<{ key: any; ids: number[] }>();
    const job = new TestJob((env) =>
      env
        // One key group, so that only the keys themselves keep their state apart.
        .setMaxParallelism(1)
        .fromSource(feed.source)
        .keyBy(({ key }) => key, type)
        .reduce((a, b) => ({ key: a.key, ids: [...a.ids, ...b.ids] }))
        .map(({ ids }) => ids),
    );
    const records = keys.map(({ key, id }) => ({ key, ids: [id] }));
    feed.addValues(records);
    const first = job.start(backend);
    await job.untilOutput(backend.log, keys.length);
    await first.stop();
    feed.addValues(records).end();
    await job.start(backend).done;

    const ids = [...keys, ...keys].map(({ id }) => id);
    expect(await job.output(backend.log)).toEqual(ids.map((id, at) => ids.slice(0, at + 1).filter((x) => x === id)));
  });
});
