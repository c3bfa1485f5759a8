import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expandHosts } from '../../src/plan/host-list.ts';

test.each([
  ['b, a', ['b', 'a']],
  ['n{9...11}:7761', ['n9:7761', 'n10:7761', 'n11:7761']],
  ['n{08...10},spare', ['n08', 'n09', 'n10', 'spare']],
  ['r{1...2}n{0...1}', ['r1n0', 'r1n1', 'r2n0', 'r2n1']],
])('%s is spelled out in order', (text, hosts) => expect(expandHosts(text)).toEqual(hosts));

test.each([
  ['n{1..3}', /malformed range/],
  ['{{ lookup }}', /malformed range/],
  ['n{3...1}', /backwards/],
  ['a,,b', /empty entry/],
  ['n{1...999999999}', /more than 10,000/],
  ['n{1...999}-{1...999}', /more than 10,000/],
  ['a{1...10000},b', /more than 10,000/],
])('%s is refused', (text, message) => expect(() => expandHosts(text)).toThrow(message));

test('a range holds each of its numbers once', () => {
  fc.assert(
    fc.property(fc.nat(5000), fc.nat(50), (first, more) => {
      const numbers = expandHosts(`{${first}...${first + more}}`).map(Number);
      expect(numbers).toEqual(Array.from({ length: more + 1 }, (_, i) => first + i));
    }),
  );
});
