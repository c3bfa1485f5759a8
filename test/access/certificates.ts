import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** A private CA, and certificates from it for a client and for a server at 127.0.0.1 and store.test. */
export function makeCertificates() {
  const cwd = mkdtempSync(join(tmpdir(), 'loader-'));
  afterAll(() => rmSync(cwd, { recursive: true }));
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd, stdio: 'pipe' });
  const make = (name, more = '') =>
    openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${more}`,
    );
  const signed = ' -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE';
  make('ca');
  make('server', `${signed} -addext subjectAltName=IP:127.0.0.1,DNS:store.test`);
  make('client', signed);
  openssl('pkey -in client.key -aes128 -passout pass:word -out locked.key');
  const path = (name) => join(cwd, name);
  const read = (name) => readFileSync(path(name), 'utf8');
  return {
    path,
    read,
    server: { cert: read('server.crt'), key: read('server.key'), ca: read('ca.crt') },
    env: { AIS_CLIENT_CA: path('ca.crt'), AIS_CRT: path('client.crt'), AIS_CRT_KEY: path('client.key') },
  };
}
