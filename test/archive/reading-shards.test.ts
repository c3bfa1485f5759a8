import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ARCHIVE_FORMATS, ArchiveError } from '../../archive/format.ts';
import { listArchive, readArchivedFile } from '../../archive/read.ts';
import { hasProgram } from '../real/peers.ts';
import { archiveOf, digests, directoryOf, joined, noise, readAll, SAMPLE, shell, split } from './samples.ts';

/** Repeats across LZ4's blocks, so that linked ones really refer back. */
const COMPRESSIBLE = new Map([...SAMPLE, ['text', Buffer.alloc(2_000_000, noise('text', 300))]]);

function madeBy(script, contents = COMPRESSIBLE) {
  return shell(directoryOf(contents), script, ...contents.keys());
}

test.for([
  ['tar', '.tar', 'ln -s "$(printf %0200d 0)" link; tar -c --format=gnu --no-recursion dir link "$@"'],
  ['tar', '.tar', 'tar -c --format=posix --pax-option=comment=global "$@"'],
  ['gzip', '.tgz', 'tar -cz "$@"'],
  ['gzip', '.tar.gz', 'tar -c "$@" | split -b 500000 --filter=gzip'],
  ['lz4', '.tar.lz4', 'tar -c "$@" | lz4'],
  ['lz4', '.tar.lz4', 'tar -c "$@" | lz4 -q -B4 -BD -BX'],
  ['lz4', '.tar.lz4', 'tar -cf t "$@"; lz4 -qc -B5000 -BD --content-size t'],
  ['lz4', '.tar.lz4', 'printf "\\x50\\x2a\\x4d\\x18\\x01\\0\\0\\0x"; tar -c "$@" | split -b 500000 --filter=lz4'],
  ['zip', '.zip', 'zip -q z.zip dir "$@"; cat z.zip'],
  ['zip', '.zip', 'zip -q -fz z.zip "$@"; cat z.zip'],
  ['zip', '.zip', 'zip -q - "$@" | cat'],
])('we read what %s makes: %s, %s', async ([program, format, script], { skip }) => {
  skip(!hasProgram(program));
  const archive = madeBy(script);
  if (format !== '.tar') expect(archive.length).toBeLessThan(1_500_000);
  expect(digests(await readAll(format, split(archive, 9973)))).toEqual(digests(COMPRESSIBLE));
});

describe.for(ARCHIVE_FORMATS)('%s', (format) => {
  const contents = new Map([
    ['/rooted', noise('r', 700)],
    ['../é', noise('e', 90)],
  ]);
  const small = archiveOf(format, contents);

  test('our own files come back, and an empty archive has none', async () => {
    const chunks = split(archiveOf(format), 100_000).flatMap((chunk) => [Buffer.alloc(0), chunk]);
    expect(digests(await readAll(format, chunks))).toEqual(digests(SAMPLE));
    expect(await listArchive(format, [archiveOf(format, [])])).toEqual([]);
  });

  test('a name matches whole, but for a leading slash', async () => {
    expect((await readArchivedFile(format, [small], 'rooted')).size).toBe(700);
    expect((await readArchivedFile(format, [small], '/../é')).size).toBe(90);
    expect(await readArchivedFile(format, [small], 'root')).toBeUndefined();
  });

  test('a cut archive is refused', async () => {
    for (const length of [0, 3, 600, small.length - 9, small.length - 1]) {
      await expect(listArchive(format, [small.subarray(0, length)])).rejects.toThrow(ArchiveError);
    }
  });

  test('a cut inside a file fails its read', async () => {
    const read = async () =>
      joined((await readArchivedFile(format, [archiveOf(format).subarray(0, 600_000)], 'large')).data);
    await expect(read()).rejects.toThrow(ArchiveError);
  });

  test('damage anywhere gives an ArchiveError, or changes no byte that the format guards', async () => {
    let refused = 0;
    const holds = fc.asyncProperty(fc.nat(small.length - 1), fc.integer({ min: 1, max: 255 }), async (at, bits) => {
      const changed = Buffer.from(small);
      changed[at] ^= bits;
      const read = await readAll(format, [changed]).catch((error) => expect(error).toBeInstanceOf(ArchiveError));
      if (!(read instanceof Map)) return void refused++;
      // A zip's directory has no checksum, so a file may go missing or take another name.
      const written = [...contents.values()];
      for (const bytes of read.values()) {
        const original = written.find(({ length }) => length === bytes.length);
        const wrong = bytes.filter((byte, i) => byte !== original[i]).length;
        // A plain tar has no checksum of its content, and nor does the LZ4 frame that we write.
        expect(wrong).toBeLessThanOrEqual(format === '.tar' || format === '.tar.lz4' ? 1 : 0);
      }
      if (format !== '.zip') expect(read.size).toBe(2);
    });
    await fc.assert(holds, { seed: 4, numRuns: 200 });
    expect(refused).toBeGreaterThan(20);
  });
});

test.for([
  ['gzip', '.tgz', 'tar -cz "$@"', 'incorrect data check'],
  ['lz4', '.tar.lz4', 'tar -c "$@" | lz4', "content's checksum is wrong"],
  ['lz4', '.tar.lz4', 'tar -c "$@" | lz4 -BX', "block's checksum is wrong"],
  ['zip', '.zip', 'zip -q - "$@" | cat', '"large" in the zip is damaged: its CRC is wrong'],
])('changed content is noticed: %s, %s, %s', async ([program, format, script, message], { skip }) => {
  skip(!hasProgram(program));
  const archive = madeBy(script, SAMPLE);
  archive[500_000] ^= 1;
  await expect(readAll(format, [archive])).rejects.toThrow(message);
});

test.for([
  ['lz4', '.tar.lz4', 'tar -c "$@" | lz4 -l', 'legacy format'],
  ['zip', '.zip', 'zip -q -P password z.zip "$@"; cat z.zip', 'encrypted'],
])('what we cannot read is named: %s, %s, %s', async ([program, format, script, message], { skip }) => {
  skip(!hasProgram(program));
  await expect(readAll(format, [madeBy(script)])).rejects.toThrow(message);
});

test('a file is expanded only as far as it is read', async () => {
  const tar = archiveOf('.tar', [['zeros', Buffer.alloc(2 ** 24)]]);
  const endsInDamage = [gzipSync(tar.subarray(0, 2 ** 23)), Buffer.from([0x1f, 0x8b, 0xff, 0xff])];
  const { size, data } = await readArchivedFile('.tgz', endsInDamage, 'zeros');
  expect(size).toBe(2 ** 24);
  const pieces = data[Symbol.asyncIterator]();
  expect((await pieces.next()).value.length).toBeLessThanOrEqual(256 * 1024);
  await expect(joined(pieces)).rejects.toThrow(ArchiveError);
});
