import { expect, test } from 'vitest';
import { BACKENDS } from '../../src/backends/index.ts';
import { storeWith } from '../support/store.ts';
import { conforms } from './conformance.ts';

const embedded = (name) => async () => {
  const store = await storeWith();
  return { flags: store[name], env: store.env };
};

/** For each back end, a way to an empty bucket that needs no real server. */
const STORES = { ais: embedded('ais'), s3: embedded('s3') };

test('every back end is tested', () => {
  expect(Object.keys(STORES).sort()).toEqual(BACKENDS.map(({ name }) => name).sort());
});

for (const [name, newBucket] of Object.entries(STORES)) conforms(name, name, newBucket);
