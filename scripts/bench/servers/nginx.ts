import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readFile, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execute, type Rig, WORKERS } from '../rig.ts';
import { BUCKET, BUCKET_LIST, BUCKET_PROPS, freePort, gatewayFlags, type Server } from './server.ts';

const NAMES = 1000;
const nameOf = (index: number): string => `object-${String(index).padStart(25, '0')}`;

// Every name is the same file, so that it stays in the page cache. The log has a byte for each object served.
function configuration(dir: string, gateway: number, target: number, secure: boolean): string {
  const [ssl, scheme] = secure ? [' ssl', 'https'] : ['', 'http'];
  const tempPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${dir};`);
  return `daemon off;
master_process off;
pid ${dir}/pid;
events { worker_connections 8192; }
http {
  ${tempPaths.join(' ')}
  access_log off;
  log_format tally '';
  sendfile on;
  tcp_nopush on;
  open_file_cache max=16;
  keepalive_requests 1000000000;
  ${secure ? `ssl_certificate ${dir}/cert.pem; ssl_certificate_key ${dir}/key.pem; ssl_protocols TLSv1.3; ssl_conf_command Ciphersuites TLS_AES_128_GCM_SHA256;` : ''}
  server {
    listen 127.0.0.1:${gateway}${ssl};
    default_type application/json;
    location = /v1/buckets { return 200 '${BUCKET_LIST}'; }
    location = /v1/buckets/${BUCKET} { add_header Ais-Bucket-Props '${BUCKET_PROPS}'; return 200; }
    location /v1/objects/ { return 301 ${scheme}://127.0.0.1:${target}$request_uri; }
  }
  server {
    listen 127.0.0.1:${target}${ssl} backlog=4096;
    root ${dir};
    default_type application/octet-stream;
    location ~ ^/${BUCKET}/?$ { return 200; }
    location / { access_log ${dir}/tally tally buffer=64k flush=100ms; try_files /object =404; }
  }
}
`;
}

async function startNginx(
  rig: Pick<Rig, 'dir'>,
  objectSize: number,
  names: number,
  flagsFor: (gateway: number, target: number) => string[],
  secure = false,
): Promise<Server> {
  const dir = await mkdtemp(join(rig.dir, 'nginx-'));
  const [gateway, target] = [await freePort(), await freePort()];
  await writeFile(join(dir, 'object'), randomBytes(objectSize));
  await writeFile(join(dir, 'names'), `${Array.from({ length: names }, (_, i) => nameOf(i)).join('\n')}\n`);
  await writeFile(join(dir, 'nginx.conf'), configuration(dir, gateway, target, secure));
  if (secure) await makeCertificate(dir);
  const nginx = spawn('nginx', ['-e', 'stderr', '-c', join(dir, 'nginx.conf')], { stdio: ['ignore', 2, 2] });
  const closed = once(nginx, 'close');
  while (!(await fetch(`http://127.0.0.1:${target}/${BUCKET}`).catch(() => null))) {
    if (nginx.exitCode !== null || nginx.signalCode !== null) throw new Error('nginx did not start');
    await sleep(50);
  }
  return {
    flags: [...flagsFor(gateway, target), `-filelist=${join(dir, 'names')}`],
    objectUrl: `http://127.0.0.1:${target}/${BUCKET}/${nameOf(0)}`,
    ...(secure && { env: { AIS_ENDPOINT: `https://127.0.0.1:${gateway}`, AIS_CLIENT_CA: join(dir, 'cert.pem') } }),
    slack: WORKERS,
    async takeCount(): Promise<number> {
      await sleep(500);
      const { length } = await readFile(join(dir, 'tally'));
      await truncate(join(dir, 'tally'));
      return length;
    },
    async stop(): Promise<void> {
      nginx.kill();
      await closed;
    },
  };
}

async function makeCertificate(dir: string): Promise<void> {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'key.pem'];
  const subject = ['-subj', '/CN=bench', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await execute('openssl', ['req', '-x509', '-days', '1', ...key, ...subject, '-out', 'cert.pem'], { cwd: dir });
}

/** Both legs of the redirect have TLS 1.3, with AES-128-GCM. */
export function startNginxTls(rig: Rig, objectSize: number): Promise<Server> {
  return startNginx(rig, objectSize, NAMES, () => [`-bucket=ais://${BUCKET}`], true);
}

export function startNginxGateway(rig: Rig, objectSize: number): Promise<Server> {
  return startNginx(rig, objectSize, NAMES, gatewayFlags);
}

export function startNginxS3(rig: Pick<Rig, 'dir'>, objectSize: number, names = NAMES): Promise<Server> {
  return startNginx(rig, objectSize, names, (_gateway, target) => [
    `-s3endpoint=http://127.0.0.1:${target}`,
    '-s3-use-path-style',
    `-bucket=s3://${BUCKET}`,
  ]);
}
