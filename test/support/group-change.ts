import type { GroupChange } from '../../src/state/store.js';

type Items = readonly (string | Buffer)[];

/** A change to a key group, for a Store. `set` holds field, value, field, value… */
export function change(
  group: number,
  version: number,
  lists: { set?: Items; delete?: Items; add?: Items; remove?: Items },
): GroupChange {
  return {
    group,
    version,
    setFields: packed(lists.set),
    deleteFields: packed(lists.delete),
    addMembers: packed(lists.add),
    removeMembers: packed(lists.remove),
  };
}

function packed(items: Items = []): Buffer {
  return Buffer.concat(
    items.flatMap((item) => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(Buffer.byteLength(item));
      return [length, Buffer.from(item)];
    }),
  );
}
