import fc from 'fast-check';
import { expect, it } from 'vitest';
import { KeyTimers, TimerQueue } from '../../src/time/timer-queue.js';

it('keeps one timer for each time and tag, earliest first', () => {
  const key = new KeyTimers('key');
  expect([key.add(5, 'a'), key.add(5, 'b'), key.add(5, 'a'), key.add(-1, 'a')]).toEqual([true, true, false, true]);
  expect([key.delete(5, 'a'), key.delete(5, 'a'), key.delete(6, 'b')]).toEqual([true, false, false]);
  expect(key.all()).toEqual([
    { time: -1, tag: 'a' },
    { time: 5, tag: 'b' },
  ]);
});

it('serves keys that are due at the same time in order of arrival', () => {
  const queue = new TimerQueue<string>();
  for (const name of 'edcba') {
    const key = new KeyTimers(name);
    key.add(1, 0);
    queue.update(key);
  }
  let order = '';
  for (let next = queue.peek(); next; next = queue.peek()) {
    order += next.owner;
    queue.remove(next);
  }
  expect(order).toBe('edcba');
});

it('offers the earliest timer after any additions and deletions, and gives all back in order', () => {
  const change = fc.record({ add: fc.boolean(), key: fc.nat(15), time: fc.integer({ min: -5, max: 5 }) });
  fc.assert(
    fc.property(fc.array(change, { maxLength: 200, size: 'max' }), (changes) => {
      const queue = new TimerQueue<number>();
      const keys = Array.from({ length: 16 }, (_, key) => new KeyTimers(key));
      const model = new Map<string, number>();
      for (const { add, key, time } of changes) {
        keys[key]![add ? 'add' : 'delete'](time, 0);
        queue.update(keys[key]!);
        if (add) model.set(`${key}/${time}`, time);
        else model.delete(`${key}/${time}`);
        expect(queue.peek()?.due ?? Infinity).toBe(Math.min(...model.values()));
      }
      const fired: number[] = [];
      for (let next = queue.peek(); next; next = queue.peek()) {
        fired.push(next.due);
        next.delete(next.due, 0);
        queue.update(next);
      }
      expect(fired).toEqual([...model.values()].sort((a, b) => a - b));
    }),
    { seed: 3, numRuns: 200 },
  );
});

it('keeps many timers in order of time, and those of one time in the order in which they were set', () => {
  const change = fc.record({
    add: fc.nat(3).map(Boolean),
    time: fc.constantFrom(-1, 0, 5, Infinity),
    tag: fc.oneof(fc.nat(60), fc.nat(60).map(String)),
  });
  fc.assert(
    fc.property(fc.array(change, { minLength: 900, maxLength: 1000 }), (changes) => {
      const key = new KeyTimers('key');
      const model = new Map<string, { time: number; tag: number | string }>();
      for (const { add, time, tag } of changes) {
        const name = `${time}/${JSON.stringify(tag)}`;
        expect(key[add ? 'add' : 'delete'](time, tag)).toBe(add !== model.has(name));
        if (add) model.set(name, { time, tag });
        else model.delete(name);
      }
      const expected = [...model.values()].sort((a, b) => (a.time === b.time ? 0 : a.time - b.time));
      expect(expected.length).toBeGreaterThan(200);
      expect(key.all()).toMatchObject(expected);
      for (const timer of expected) {
        expect(key.first).toMatchObject(timer);
        key.delete(timer.time, timer.tag);
      }
      expect(key.first).toBeUndefined();
    }),
    { seed: 3, numRuns: 3 },
  );
});
