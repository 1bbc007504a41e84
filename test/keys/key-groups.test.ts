import { readFileSync } from 'node:fs';
import { javaHashCode, keyGroupOf, type KeyType, subtaskOf, Types } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { defaultKeyGroups } from '../../src/keys/key-groups.js';

type Scalar = 'string' | 'int' | 'long' | 'double' | 'boolean';

/** Figures recorded from Apache Flink. A long is written as text, and a list of types is a tuple. */
interface Vector {
  type: Scalar | Scalar[];
  key: any;
  hashCode: number;
  maxParallelism: number;
  keyGroup: number;
  parallelism: number;
  subtask: number;
}

const vectors: Vector[] = readFileSync(new URL('flink-key-groups.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

function typeOf(type: Vector['type']): KeyType<any> {
  return Array.isArray(type)
    ? Types.TUPLE(...(type.map(typeOf) as (typeof Types.STRING)[]))
    : Types[type.toUpperCase() as Uppercase<Scalar>];
}

function keyOf(type: Vector['type'], key: any): any {
  if (Array.isArray(type)) return type.map((field, index) => keyOf(field, key[index]));
  return type === 'long' && key !== null ? BigInt(key) : key;
}

describe("Flink's recorded figures", () => {
  it('agree on the hash code, the key group and the subtask of all 400 keys', () => {
    const computed = vectors.map((vector) => {
      const [key, type] = [keyOf(vector.type, vector.key), typeOf(vector.type)];
      const keyGroup = keyGroupOf(key, type, vector.maxParallelism);
      const subtask = subtaskOf(keyGroup, vector.maxParallelism, vector.parallelism);
      return { ...vector, hashCode: javaHashCode(key, type), keyGroup, subtask };
    });
    expect(computed).toHaveLength(400);
    expect(computed).toEqual(vectors);
  });

  it('agree on a long that is given as a number, with its type or without', () => {
    const safe = vectors.filter(({ type, key }) => type === 'long' && Number.isSafeInteger(Number(key)));
    expect(safe.length).toBeGreaterThan(10);
    for (const { key, hashCode } of safe) {
      expect([javaHashCode(Number(key), Types.LONG), javaHashCode(Number(key))]).toEqual([hashCode, hashCode]);
    }
  });
});

it.each<[any, KeyType<any>, number]>([
  [0, Types.INT, 94],
  [1, Types.INT, 86],
  [42, Types.INT, 29],
  ['a', Types.STRING, 81],
  ['hello', Types.STRING, 35],
  [['a', 1], Types.TUPLE(Types.STRING, Types.INT), 29],
  // Its murmur hash is -2^31, which has no absolute value.
  [-2089875627, Types.INT, 0],
])('puts %j where Flink does among 128 key groups', (key, type, group) => {
  expect(keyGroupOf(key, type, 128)).toBe(group);
});

it("follows Java's hash codes at the edges", () => {
  expect([javaHashCode(-1, Types.INT), javaHashCode(-1, Types.LONG)]).toEqual([-1, 0]);
  expect([javaHashCode(0, Types.DOUBLE), javaHashCode(-0, Types.DOUBLE)]).toEqual([0, -(2 ** 31)]);
  expect(javaHashCode(NaN, Types.DOUBLE)).toBe(2146959360);
  expect([javaHashCode(true), javaHashCode(false)]).toEqual([1231, 1237]);
  expect([javaHashCode(['a']), javaHashCode(['a', null])]).toEqual([97, 97 * 31]);
});

it('hashes an undeclared whole number as a long, and another as a double', () => {
  expect([javaHashCode(-1), javaHashCode(1), javaHashCode(0.5)]).toEqual([0, 1, 0x3fe00000]);
});

it.each([
  [128, 3],
  [128, 128],
  [10, 7],
])("gives each subtask Flink's range of %i key groups over %i subtasks", (groups, subtasks) => {
  for (let subtask = 0; subtask < subtasks; subtask++) {
    const end = Math.ceil(((subtask + 1) * groups) / subtasks);
    for (let group = Math.ceil((subtask * groups) / subtasks); group < end; group++) {
      expect(subtaskOf(group, groups, subtasks)).toBe(subtask);
    }
  }
});

it("picks Flink's default maxParallelism", () => {
  expect([1, 85, 86, 171, 172, 341, 342, 32768].map(defaultKeyGroups)).toEqual([
    128, 128, 256, 256, 512, 512, 1024, 32768,
  ]);
});

it.each([
  ['maxParallelism', () => keyGroupOf('a', Types.STRING, 0)],
  ['maxParallelism', () => keyGroupOf('a', Types.STRING, 32769)],
  ['parallelism', () => subtaskOf(0, 8, 9)],
  ['keyGroup', () => subtaskOf(8, 8, 2)],
])('refuses a %s that is out of range', (name, call) => {
  expect(call).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(name) }));
});
