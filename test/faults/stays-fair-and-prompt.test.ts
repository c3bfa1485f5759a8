import { createHash } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { load } from '../support/load.ts';
import { recordingServer } from '../support/servers.ts';
import { headOf } from './faults.ts';

const SIZED = ['-minsize=20000', '-maxsize=20000'];
const flipped = (bytes) => Buffer.from(bytes).fill(bytes[7000] ^ 1, 7000, 7001);

test.each([
  ['-verify', 'cut', (bytes) => bytes.subarray(0, 8192), 3, { cut_body: 1 }],
  ['-verify', 'cut in its stamp', (bytes) => bytes.subarray(0, 3), 3, { cut_body: 1 }],
  ['-verify', 'changed', flipped, 4, { data_mismatch: 1 }],
  ['-verify', 'whole', (bytes) => bytes, 0, {}],
  ['-verifyhash', 'cut', (bytes) => bytes.subarray(0, 8192), 3, { cut_body: 1 }],
])('%s, on a reply that only the closing of its connection ends, and is %s', async (flag, _, edit, status, errors) => {
  let stored = Buffer.alloc(0);
  const server = await recordingServer({
    answer({ method, body }, response) {
      if (method === 'PUT') {
        stored = body;
        return response.end();
      }
      const checksum = [
        'Ais-Checksum-Type: md5',
        `Ais-Checksum-Value: ${createHash('md5').update(stored).digest('hex')}`,
      ];
      return response.socket.end(Buffer.concat([headOf(200, checksum), edit(stored)]));
    },
  });
  const run = await load(server.flags, flag, '-objects=1', '-epochs=1', SIZED);
  expect([run.status, run.totals.get.errors_by_kind]).toEqual([status, errors]);
});

test('once its time is up, a run does not wait a whole -timeout to abort an upload', async () => {
  const server = await recordingServer({
    async answer({ method }, response) {
      if (method === 'POST') response.end('an-upload-id');
      if (method === 'PUT') await setTimeout(1500).then(() => response.writeHead(503).end());
      return true;
    },
  });
  const parts = ['-pctput=100', '-pctmultipart=100', '-multipart-chunks=1', '-numworkers=1'];
  const { totals } = await load(server.flags, parts, SIZED, '-duration=1s', '-timeout=1h');
  expect([totals.put_multipart.errors_by_kind, totals.abandoned_uploads]).toEqual([{ http_503: 1 }, 1]);
});
