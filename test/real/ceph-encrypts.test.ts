import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { makeCertificates } from '../access/certificates.ts';
import { runJson } from '../support/loader.ts';
import { listen } from '../support/servers.ts';
import { ceph, moved, writes } from './stores.ts';

const store = ceph();
const pki = makeCertificates();

test.skipIf(!store.running).for(['-presign=false', '-presign'])('Ceph takes SSE-C with %s', async (presign) => {
  const { flags, env } = await store.newBucket();
  const terminator = createServer(pki.server, (socket) => {
    const plain = connect(Number(new URL(store.endpoint).port), '127.0.0.1').on('error', () => socket.destroy());
    socket.on('error', () => {}).on('close', () => plain.destroy());
    socket.pipe(plain).pipe(socket);
  });
  const { url } = await listen(terminator, 'https');
  const run = (...args) =>
    runJson([...flags, `-s3endpoint=${url}`, presign, '-threads=1', ...args], { env: { ...env, ...pki.env } });

  const size = 10 * 2 ** 20;
  const key = ['-encrypt', '-seed=7'];
  const written = await run(
    ...key,
    ...writes(4, size),
    '-multipart-chunks=2',
    '-pctmultipart=50',
    '-cksum-type=xxhash',
  );
  expect(written.status, written.stderr).toBe(0);
  expect(Math.min(written.totals.put.count, written.totals.put_multipart.count)).toBeGreaterThan(0);
  const read = await run(...key, '-epochs=1', '-verifyhash');
  expect([read.status, read.totals.verified_reads], read.stderr).toEqual([0, 4]);
  expect(moved(read.totals.get)).toEqual({ count: 4, bytes: 4 * size });
  const inRanges = await run(...key, '-epochs=1', '-verifyhash', '-pctmpdstream=100', '-pctstat=50');
  expect(inRanges.status, inRanges.stderr).toBe(0);
  for (const other of [['-encrypt', '-seed=8'], []])
    expect((await run(...other, '-epochs=1')).totals.get.errors).toBe(4);
});
