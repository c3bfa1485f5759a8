import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Arena } from '../../src/store/objects/arena.ts';
import { StoredBucket } from '../../src/store/objects/bucket.ts';
import { Content } from '../../src/store/objects/content.ts';
import { byBytes } from './client.ts';

const id = { provider: 'ais', namespace: '', name: 'abc' };
const emptyObject = () => ({ content: new Content(new Arena(0), 0), modified: 0 });
const text = (minLength, maxLength) =>
  fc.string({ unit: fc.constantFrom('a', '/', '0', '\uff5e', '😀'), minLength, maxLength });

test('pages add up to the sorted names and folders under a prefix', () => {
  const inputs = [
    fc.array(text(1, 4), { maxLength: 60, size: 'max' }),
    text(0, 1),
    text(0, 2),
    fc.integer({ min: 1, max: 5 }),
  ];
  const property = fc.property(...inputs, (names, prefix, delimiter, limit) => {
    const bucket = new StoredBucket(id, { bytesLeft: Infinity });
    for (const name of names) bucket.put(name, emptyObject());
    const fold = (name) => {
      const [head, ...tail] = delimiter ? name.slice(prefix.length).split(delimiter) : [];
      return tail.length > 0 ? prefix + head + delimiter : name;
    };
    const listed = [];
    for (let more = true; more; ) {
      const page = bucket.list({ prefix, delimiter, limit, after: listed.at(-1) ?? '' });
      listed.push(...page.entries.map(({ name }) => name));
      more = page.isTruncated;
    }
    expect(listed).toEqual([...new Set(names.filter((name) => name.startsWith(prefix)).map(fold))].sort(byBytes));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('names are refused once their budget is spent, until some are deleted', () => {
  const bucket = new StoredBucket(id, { bytesLeft: 1000 });
  bucket.put('a', emptyObject());
  bucket.put('b', emptyObject());
  expect(() => bucket.put('c', emptyObject())).toThrow('no room for more names');
  bucket.put('b', emptyObject());
  bucket.delete('a');
  bucket.put('c', emptyObject());
  expect(bucket.list({ prefix: '', after: '', delimiter: '', limit: 9 }).entries).toMatchObject([
    { name: 'b' },
    { name: 'c' },
  ]);
});
