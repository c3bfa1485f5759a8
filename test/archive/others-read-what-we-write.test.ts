import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { extract } from 'tar-stream';
import { describe, expect, test } from 'vitest';
import { ARCHIVE_FORMATS, ArchiveError } from '../../archive/format.ts';
import { archiveLength, writeArchive } from '../../archive/write.ts';
import { hasProgram } from '../real/peers.ts';
import { archiveOf, digests, directoryOf, filesOf, joined, noise, piecesOf, SAMPLE, shell } from './samples.ts';

const anyContents = fc
  .uniqueArray(
    fc.tuple(
      fc
        .oneof(fc.string({ minLength: 1, maxLength: 130, size: 'max' }), fc.string({ unit: 'grapheme', minLength: 1 }))
        .filter((name) => !name.endsWith('/')),
      fc.oneof(fc.nat(1100), fc.nat(140_000)),
    ),
    { selector: ([name]) => name, maxLength: 6 },
  )
  .map((entries) => new Map(entries.map(([name, size]) => [name, noise(name, size)])));

async function untar(bytes) {
  const reader = extract();
  reader.end(bytes);
  const contents = new Map();
  for await (const entry of reader) contents.set(entry.header.name, await joined(entry));
  return contents;
}

test.for([
  ['tar', '.tar', 'tar -xf archive'],
  ['gzip', '.tgz', 'gzip -dc <archive | tar -x'],
  ['lz4', '.tar.lz4', 'lz4 -dc <archive | tar -x'],
  ['unzip', '.zip', 'unzip -q archive'],
  ['python3', '.zip', 'python3 -m zipfile -e archive .'],
  ['python3', '.tar.gz', 'python3 -W ignore -m tarfile -e archive .'],
])('%s unpacks our %s without a warning', ([program, format, script], { skip }) => {
  skip(!hasProgram(program));
  const directory = directoryOf([['archive', archiveOf(format)]]);
  expect(String(shell(directory, `(${script}) 2>&1`))).toBe('');
  const unpacked = [...SAMPLE.keys()].map((name) => [name, readFileSync(join(directory, name))]);
  expect(digests(unpacked)).toEqual(digests(SAMPLE));
});

test('tar-stream and zlib get back any files, however short the views', () =>
  fc.assert(
    fc.asyncProperty(anyContents, fc.integer({ min: 100, max: 100_000 }), async (contents, longestView) => {
      const tar = archiveOf('.tar', contents, longestView);
      expect(digests(await untar(tar))).toEqual(digests(contents));
      expect(gunzipSync(archiveOf('.tgz', contents, longestView)).equals(tar)).toBe(true);
    }),
    { seed: 1, numRuns: 60 },
  ));

test('a PAX record counts its own digits on both sides of 100 and 1,000 bytes', async () => {
  const lengths = [85, 985].flatMap((from) => Array.from({ length: 10 }, (_, i) => from + i));
  const names = lengths.map((length) => `é${'x'.repeat(length)}`);
  const contents = new Map(names.map((name) => [name, Buffer.alloc(1)]));
  expect([...(await untar(archiveOf('.tar', contents))).keys()]).toEqual(names);
});

describe.for(ARCHIVE_FORMATS)('%s', (format) => {
  test('the length is known without the content', () =>
    fc.assert(
      fc.property(anyContents, (contents) => {
        const entries = [...contents].map(([name, bytes]) => ({ name, size: bytes.length }));
        expect(archiveOf(format, contents).length).toBe(archiveLength(format, entries));
      }),
      { seed: 2, numRuns: 40 },
    ));

  test('writers that take turns do not disturb each other, and pieces are small', () => {
    const samples = [SAMPLE, new Map([...SAMPLE].reverse())];
    const writers = samples.map((contents) => writeArchive(format, filesOf(contents)));
    const pieces = [[], []];
    for (let step = 0; step < 100; step++) {
      const { done, value } = writers[step % 2].next();
      if (!done) pieces[step % 2].push(Buffer.from(value));
    }
    expect(samples.map((contents, i) => archiveOf(format, contents).equals(Buffer.concat(pieces[i])))).toEqual([
      true,
      true,
    ]);
    expect(pieces.flat().filter(({ length }) => length === 0 || length > 256 * 1024).length).toBe(0);
  });

  test.for([
    ['', 1],
    ['a\0b', 1],
    ['directory/', 1],
    ['é'.repeat(32_768), 1],
    ['a', -1],
    ['a', 0.5],
  ])('a file that cannot be held is refused (%#)', ([name, size]) => {
    expect(() => archiveLength(format, [{ name, size }])).toThrow(ArchiveError);
    expect(() => [...piecesOf(format, [{ name, size, view: () => Buffer.alloc(1) }])]).toThrow(ArchiveError);
  });

  test('a file that runs dry is an error, not an endless loop', () => {
    expect(() => [...piecesOf(format, [{ name: 'a', size: 5, view: () => Buffer.alloc(0) }])]).toThrow('gave 0 bytes');
  });
});

test('a zip refuses files that can be gone through only once', () => {
  expect(() => [...piecesOf('.zip', filesOf(SAMPLE).values())]).toThrow('second pass');
});

describe('past the limits of the plain headers', () => {
  const zeros = Buffer.alloc(256 * 1024);
  const blank = (name, size) => ({ name, size, view: (_offset, most) => zeros.subarray(0, most) });
  const tail = filesOf([['tail', Buffer.from('the end')]]);

  /** Leaves holes for the blank content, so that it takes no disk. */
  function writeSparse(format, files) {
    const directory = directoryOf();
    const descriptor = openSync(join(directory, 'archive'), 'w');
    let length = 0;
    for (const piece of piecesOf(format, files)) {
      if (piece.buffer !== zeros.buffer) writeSync(descriptor, piece, 0, piece.length, length);
      length += piece.length;
    }
    closeSync(descriptor);
    expect(length).toBe(archiveLength(format, files));
    return directory;
  }

  test.skipIf(!hasProgram('tar')).for([2 ** 33 - 1, 2 ** 33 + 1])('a file of %i bytes in a tar', (size) => {
    const directory = writeSparse('.tar', [blank('huge', size), ...tail]);
    expect(String(shell(directory, 'tar -tvf archive huge'))).toContain(` ${size} `);
    expect(String(shell(directory, 'tar -xOf archive tail'))).toBe('the end');
  });

  describe.skipIf(!hasProgram('unzip') || !hasProgram('python3'))('zip', () => {
    const python = 'import zipfile; z = zipfile.ZipFile("archive"); e = z.infolist()';
    const summary = `python3 -c '${python}; print(len(e), e[0].file_size, z.read("tail").decode())'; unzip -p archive tail`;

    test.for([2 ** 32 - 2, 2 ** 32 + 1])('a file of %i bytes', (size) => {
      const directory = writeSparse('.zip', [blank('huge', size), ...tail]);
      expect(String(shell(directory, summary))).toBe(`2 ${size} the end\nthe end`);
    });

    test('65,537 files', () => {
      const directory = writeSparse('.zip', [...Array.from({ length: 65_536 }, (_, i) => blank(`f${i}`, 1)), ...tail]);
      expect(String(shell(directory, `unzip -tqq archive; ${summary}`))).toBe('65537 1 the end\nthe end');
    });
  });
});
