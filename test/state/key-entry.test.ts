import fc from 'fast-check';
import { expect, it } from 'vitest';
import { KeyEntry, VALUE } from '../../src/state/key-entry.js';

it("keeps a key's cells as a Map would, be they few or many", () => {
  const ids = fc.oneof(fc.nat(12), fc.nat(3).map(String));
  fc.assert(
    fc.property(fc.array(ids, { maxLength: 100, size: 'max' }), (toggled) => {
      const entry = new KeyEntry('key', 0);
      const model = new Map<number | string, number>();
      toggled.forEach((id, value) => {
        expect(entry.cell(id)?.value).toBe(model.get(id));
        if (model.delete(id)) entry.deleteCell(id);
        else model.set(id, entry.addCell(id, VALUE, value).value as number);
      });
      expect(Array.from(entry.cells(), ({ id, value }) => [id, value])).toEqual([...model]);
      expect(entry.hasCells).toBe(model.size > 0);
    }),
  );
});
