import fc from 'fast-check';
import { expect, it } from 'vitest';
import { OrderedMap } from '../../src/base/ordered-map.js';

it('holds what a Map would, in the same order', () => {
  const changes = fc.array(fc.tuple(fc.boolean(), fc.nat(12)), { minLength: 200, maxLength: 300 });
  fc.assert(
    fc.property(changes, (all) => {
      const map = new OrderedMap<number, [number]>();
      const model = new Map<number, [number]>();
      all.forEach(([set, key], step) => {
        if (set) for (const one of [map, model]) one.set(key, [step]);
        else expect(map.delete(key)).toBe(model.delete(key));
        const values = [...model.values()];
        expect([map.values(), map.size, map.first, map.get(3)]).toEqual([values, model.size, values[0], model.get(3)]);
      });
    }),
    { seed: 1, numRuns: 5 },
  );
});
