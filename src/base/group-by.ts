/** Groups items by a key. Groups are ordered by their first item, and the items of a group keep their order. */
export function groupBy<Item, Key>(items: Iterable<Item>, by: (item: Item) => Key): [Key, Item[]][] {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = by(item);
    const group = groups.get(key);
    if (group === undefined) groups.set(key, [item]);
    else group.push(item);
  }
  return [...groups];
}
