import { expect, test } from 'vitest';
import { formatOf, splitShardPath } from '../../archive/format.ts';

test.for([
  ['a.tar', '.tar'],
  ['a.tar.gz', '.tar.gz'],
  ['a.zip.tgz', '.tgz'],
  ['a.tar.lz4', '.tar.lz4'],
  ['a.tar/b.zip', '.zip'],
  ['a.gz', undefined],
  ['a.TAR', undefined],
])('the format of %s is %s', ([name, format]) => expect(formatOf(name)).toBe(format));

test.for([
  ['a/b.tar/c/d', { shard: 'a/b.tar', file: 'c/d' }],
  ['b.tar.gz/c.tar', { shard: 'b.tar.gz', file: 'c.tar' }],
  ['b.tar/c.tar/d', { shard: 'b.tar', file: 'c.tar/d' }],
  ['b.zip/c.tar/d', { shard: 'b.zip/c.tar', file: 'd' }],
  ['b.tar', undefined],
  ['b.tar/', undefined],
  ['b.tart/c', undefined],
])('%s splits as in AIStore', ([name, parts]) => expect(splitShardPath(name)).toEqual(parts));
