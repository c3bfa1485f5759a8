import { expect, test } from 'vitest';
import { BACKENDS } from '../../src/backends/index.ts';
import { aimAt, bindfs, ENGINES, folderWith, hasBindfs } from '../files/folders.ts';
import { storeWith } from '../support/store.ts';
import { conforms } from './conformance.ts';

const embedded = (name) => async () => {
  const store = await storeWith();
  return { flags: store[name], env: store.env };
};

const folder =
  (flags, make = folderWith) =>
  async () => ({ flags: [aimAt(await make()), flags], env: {} });

/** For each back end, a way to an empty bucket that needs no real server. */
const STORES = { ais: embedded('ais'), s3: embedded('s3'), files: folder('-io-engine=threads') };

test('every back end is tested', () => {
  expect(Object.keys(STORES).sort()).toEqual(BACKENDS.map(({ name }) => name).sort());
});

for (const [name, newBucket] of Object.entries(STORES)) conforms(name, name, newBucket);

// Left to itself, the back end takes io_uring for all but the listing.
const engineFlag = (engine) => (engine === 'threads' ? '-io-engine=threads' : '');
for (const engine of ENGINES) {
  const onFuse = folder(engineFlag(engine), async () => (await bindfs()).path);
  conforms(
    `files with O_DIRECT, by ${engine}`,
    'files',
    folder(`${engineFlag(engine)} -direct -blocksize=12KiB -fsync`),
  );
  conforms(`files on FUSE, by ${engine}`, 'files', onFuse, { running: hasBindfs });
}
if (ENGINES.includes('io_uring')) conforms('files by io_uring', 'files', folder(''));
