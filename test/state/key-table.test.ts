import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { type AnyKeyType, DOUBLE, INT, LONG, STRING, TUPLE, UNDECLARED } from '../../src/keys/key-type.js';
import { KeyFields } from '../../src/state/key-fields.js';
import { KeyTable } from '../../src/state/key-table.js';

const EDGES = [0, 1, -1, 9999, 10_000, 1e8 - 1, 1e8, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1, 2 ** 32, 2 ** 53 - 1];
const whole = fc.oneof(fc.constantFrom(...EDGES), fc.integer({ min: -40, max: 40 }), fc.maxSafeInteger());
const long = fc.oneof(whole, whole.map(BigInt), fc.constantFrom(-0, 2n ** 63n - 1n, -(2n ** 63n)));
const double = fc.oneof(fc.constantFrom(0, -0, NaN, Infinity, 0.5, 1e21, 2 ** 53), whole, fc.double());
const text = fc.oneof(
  fc.constantFrom('', 'a', '1', '"', 'é', '\ud800'),
  fc.string({ unit: 'binary' }),
  fc.string({ minLength: 40, maxLength: 600, size: 'max' }),
);
const scalar = fc.oneof(long, text, fc.boolean(), fc.constantFrom(0.5, NaN));

describe.each<[AnyKeyType, fc.Arbitrary<unknown>]>([
  [STRING, text],
  [INT, fc.oneof(fc.integer({ min: -40, max: 40 }), fc.integer(), fc.constant(-0))],
  [LONG, long],
  [DOUBLE, double],
  [TUPLE(LONG, STRING), fc.tuple(fc.option(long), text)],
  [UNDECLARED, fc.oneof(scalar, fc.array(fc.option(scalar), { minLength: 1, maxLength: 3 }))],
])('keys of type $name', (type, keys) => {
  it('are found as in a Map by their text, through additions and removals', () => {
    const steps = fc.array(fc.tuple(keys, fc.boolean()), { maxLength: 400, size: 'max' });
    fc.assert(
      fc.property(steps, (all) => {
        const table = new KeyTable<{ key: unknown }>(type);
        const model = new Map<string, { key: unknown }>();
        for (const [key, removes] of [...all, ...all]) {
          const item = model.get(type.text(key));
          if (table.get(key) !== item) return false;
          if (!item) table.add(model.set(type.text(key), { key }).get(type.text(key))!);
          else if (removes && table.delete(item)) model.delete(type.text(key));
        }
        expect([table.size, ...table.values()]).toEqual([model.size, ...model.values()]);
      }),
      { numRuns: 30 },
    );
  });

  it('name their fields by their text', () => {
    const fields = new KeyFields('op "é"', type);
    fc.assert(
      fc.property(keys, (key) => Buffer.from(fields.briefly(key)).equals(Buffer.from(`"op \\"é\\""${type.text(key)}`))),
      { numRuns: 500 },
    );
  });
});
