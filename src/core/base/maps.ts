/**
 * Deletes the key, and gives a new map once the old is empty. V8 links each outgrown table of a map to the next,
 * so a busy map that lives long keeps all its past entries from the young collector.
 */
export function without<Key, Value>(map: Map<Key, Value>, key: Key): Map<Key, Value> {
  return map.delete(key) && map.size === 0 ? new Map() : map;
}

export function addToList<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  lists.get(key)?.push(item) ?? lists.set(key, [item]);
}
