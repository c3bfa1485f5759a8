import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { accessFrom } from '../../src/cli/store/command.ts';
import { tlsFrom } from '../../src/input/pem-files.ts';
import { startStore } from '../../src/store/server.ts';

test('half a pair of keys is refused rather than leaving the store open', () => {
  expect(() => accessFrom({ LOADER_STORE_ACCESS_KEY: 'k' })).toThrow('LOADER_STORE_SECRET_KEY is not set');
  expect(() => accessFrom({ LOADER_STORE_SECRET_KEY: 's' })).toThrow('LOADER_STORE_ACCESS_KEY is not set');
});

test('a certificate that cannot be used is refused with its cause', async () => {
  await expect(tlsFrom('cert.pem', undefined, '')).rejects.toThrow('go together');
  await expect(tlsFrom(tmpdir(), tmpdir(), '')).rejects.toThrow('not a file');
  const tls = { cert: 'text', key: 'text' };
  await expect(startStore({ host: '127.0.0.1', port: 0, memoryBytes: 0, tls })).rejects.toMatchObject({
    name: 'LoaderError',
    hint: expect.stringContaining('PEM'),
  });
});
