import fc from 'fast-check';
import { pack } from 'tar-stream';
import { expect, test } from 'vitest';
import { ArchiveError } from '../../archive/format.ts';
import { TarWalker } from '../../archive/tar-walker.ts';
import { digests, joined, noise, SAMPLE, split } from './samples.ts';

function packed(contents) {
  const writer = pack();
  writer.entry({ name: 'dir', type: 'directory' });
  for (const [name, bytes] of contents) writer.entry({ name }, bytes);
  writer.entry({ name: 'link', type: 'symlink', linkname: 'a' });
  writer.finalize();
  return joined(writer);
}

/** Each chunk comes in the middle of a buffer that is then overwritten, as a socket's is. */
function walk(chunks) {
  const files = [];
  const walker = new TarWalker({
    onFile: (name, size) => files.push({ name, size, pieces: [] }),
    onData: (buffer, start, end) => files.at(-1).pieces.push(Buffer.from(buffer.subarray(start, end))),
  });
  for (const chunk of chunks) {
    const buffer = Buffer.concat([Buffer.from('xyz'), chunk, Buffer.from('xyz')]);
    walker.push(buffer, 3, 3 + chunk.length);
    buffer.fill(0xff);
  }
  walker.end();
  return files.map(({ name, size, pieces }) => {
    expect(Buffer.concat(pieces).length).toBe(size);
    return [name, Buffer.concat(pieces)];
  });
}

function header(type, size) {
  const block = Buffer.alloc(512);
  block.write('name');
  block.write(typeof size === 'number' ? size.toString(8) : size, 124, 'latin1');
  block.write(`        ${type}`, 148);
  block.write(`${block.reduce((sum, byte) => sum + byte).toString(8)}\0`, 148);
  return block;
}

function pax(records) {
  return [header('x', records.length), Buffer.from(records.padEnd(512, '\0'))];
}

const SMALL = new Map([
  ['a', noise('a', 600)],
  ['é', noise('b', 5)],
  [`${'p'.repeat(120)}/in-a-ustar-prefix`, noise('c', 512)],
]);

test("tar-stream's files come back, wherever the bytes are split", async () => {
  const [large, small] = [await packed(SAMPLE), await packed(SMALL)];
  for (const size of [511, 65_536, large.length]) expect(digests(walk(split(large, size)))).toEqual(digests(SAMPLE));
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 1500 }), (size) => {
      expect(digests(walk(split(small, size)))).toEqual(digests(SMALL));
    }),
    { seed: 3, examples: [[1], [512]] },
  );
});

test('a cut at any byte is noticed, and placed', async () => {
  const tar = await packed(SMALL);
  const unnoticed = [...tar.keys()].filter((length) => {
    try {
      walk([tar.subarray(0, length)]);
      return true;
    } catch (error) {
      return !(error instanceof ArchiveError && error.message.includes(`cut short at byte ${length},`));
    }
  });
  expect(unnoticed).toEqual([]);
  expect(() => walk([tar.subarray(0, 1124)])).toThrow('with 500 bytes of "a" to come');
  expect(() => walk([tar.subarray(0, 2048)])).toThrow('with no end marker');
});

test('a change to any byte that the checksum covers is noticed', async () => {
  const tar = await packed(SMALL);
  for (let at = 512; at < 1024; at++) {
    if (at === 512 + 155) continue;
    const changed = Buffer.from(tar);
    changed[at] ^= 1;
    expect(() => walk(split(changed, 700))).toThrow('header at byte 512 is damaged: its checksum is wrong');
  }
});

test.for([
  ['base-256', [header('0', '\x80\0\0\0\0\0\0\x02\0\0\0\x01')]],
  ['PAX', [...pax('19 size=8589934593\n'), header('0', 0)]],
])('a size over 8 GiB in %s', ([, blocks]) => {
  const sizes = [];
  const walker = new TarWalker({ onFile: (_name, size) => sizes.push(size) });
  const zeros = Buffer.alloc(2 ** 20);
  const content = [...Array(2 ** 13).fill(zeros), zeros.subarray(0, 512)];
  for (const bytes of [...blocks, ...content, header('0', 0), zeros]) walker.push(bytes, 0, bytes.length);
  walker.end();
  expect(sizes).toEqual([2 ** 33 + 1, 0]);
});

test.for([
  ['the limit is 1048576', [header('x', 2 ** 20 + 1)]],
  ['the limit is 1048576', [header('L', 2 ** 32)]],
  ['size is not a number', [header('0', '12x')]],
  ['size is not a number', [header('0', '\xff'.repeat(12))]],
  ['byte 0 is damaged: its PAX records are malformed', pax('0 path=a\n')],
  ['malformed', pax('99 path=a\n')],
  ['malformed', pax('11 size=-1\n')],
  ['blank, after an extended header', [...pax('9 path=a\n'), Buffer.alloc(1024)]],
  ['blank, yet more follows', [Buffer.alloc(512), header('0', 0)]],
  ['sparse', [header('S', 0)]],
  ['sparse', [...pax('22 GNU.sparse.major=1\n'), header('0', 0)]],
])('refused: %s (%#)', ([message, blocks]) => expect(() => walk(blocks)).toThrow(message));
