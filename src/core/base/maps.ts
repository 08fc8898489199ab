/**
 * Deletes the key, and gives a new map once the old one is empty. V8 chains the old tables of a map that grows and
 * shrinks, so a busy, long-lived map keeps its deleted entries alive until a full collection.
 */
export function without<Key, Value>(map: Map<Key, Value>, key: Key): Map<Key, Value> {
  return map.delete(key) && map.size === 0 ? new Map() : map;
}

export function addToList<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  lists.get(key)?.push(item) ?? lists.set(key, [item]);
}
