/** The groups, and the items of each, keep the order in which they came. */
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
