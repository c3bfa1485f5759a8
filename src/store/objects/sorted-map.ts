import sortedBtree from 'sorted-btree';

export type SortedMap<Key, Value> = sortedBtree.default<Key, Value>;

// Node hands over this CommonJS package's whole `exports`, while bundlers unwrap its default.
const BTree = sortedBtree.default ?? sortedBtree;

export function sortedMap<Key extends string | number, Value>(): SortedMap<Key, Value> {
  return new BTree<Key, Value>(undefined, (a, b) => (a < b ? -1 : a > b ? 1 : 0));
}
