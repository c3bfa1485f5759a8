import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { usageError } from '../../../errors.ts';
import type { TlsSettings } from '../../../http/origin.ts';
import { describeFile, readTextFile, type UserFile } from '../../../input/text-file.ts';
import type { Environment } from '../../../plan/plan.ts';
import { parseBoolean } from '../../../plan/units.ts';
import { quote } from '../../../plan/user-text.ts';

const MAX_PEM_BYTES = 4 * 1024 * 1024;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

/** `authorities` is the file of those to trust, unless AIS_CLIENT_CA names one. */
export async function openTls(env: Environment, authorities?: UserFile): Promise<TlsSettings> {
  const rejectUnauthorized = !skipsVerification(env.AIS_SKIP_VERIFY_CRT?.trim() ?? '');
  const file = env.AIS_CLIENT_CA ? { path: env.AIS_CLIENT_CA, role: 'AIS_CLIENT_CA file' } : authorities;
  const ca = file && (await readCertificates(file));
  return { rejectUnauthorized, ...(ca && { ca }), ...(await readIdentity(env)) };
}

async function readIdentity({ AIS_CRT, AIS_CRT_KEY }: Environment): Promise<Pick<TlsSettings, 'cert' | 'key'>> {
  if (!AIS_CRT && !AIS_CRT_KEY) return {};
  if (!AIS_CRT || !AIS_CRT_KEY) {
    throw usageError(
      `the client certificate lacks ${AIS_CRT ? 'AIS_CRT_KEY' : 'AIS_CRT'}`,
      'Set AIS_CRT to its file and AIS_CRT_KEY to the file of its key, or set neither.',
    );
  }
  const certFile = { path: AIS_CRT, role: 'AIS_CRT file' };
  const keyFile = { path: AIS_CRT_KEY, role: 'AIS_CRT_KEY file' };
  const cert = await readCertificates(certFile);
  const key = await readKey(keyFile);
  if (!new X509Certificate(cert).checkPrivateKey(key)) {
    throw usageError(
      `${describeFile(keyFile)} does not match ${describeFile(certFile)}`,
      "Give the key that the certificate was made for. In a chain, the client's own certificate comes first.",
    );
  }
  return { cert, key: key.export({ type: 'pkcs8', format: 'pem' }).toString() };
}

async function readKey(file: UserFile): Promise<KeyObject> {
  const text = await readTextFile(file, MAX_PEM_BYTES);
  if (/BEGIN ENCRYPTED PRIVATE KEY|Proc-Type: 4,ENCRYPTED/.test(text)) {
    throw usageError(`${describeFile(file)} holds an encrypted key`, 'Decrypt it: openssl pkey -in FILE -out PLAIN');
  }
  try {
    return createPrivateKey(tidy(text));
  } catch {
    const fault = text.includes('PRIVATE KEY-----') ? 'a damaged key' : 'no private key';
    throw usageError(`${describeFile(file)} holds ${fault}`, 'It must hold a private key in PEM form.');
  }
}

function tidy(pem: string): string {
  return pem
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean)
    .join('\n');
}

function skipsVerification(value: string): boolean {
  const skips = value === '' ? false : parseBoolean(value);
  if (skips === undefined) throw usageError(`AIS_SKIP_VERIFY_CRT is ${quote(value)}`, 'Set it to true or false.');
  return skips;
}

/** Node skips what it cannot read in a CA file, and the user would hear only that the server is not trusted. */
async function readCertificates(file: UserFile): Promise<string> {
  const blocks = (await readTextFile(file, MAX_PEM_BYTES)).match(CERTIFICATE) ?? [];
  const refuse = (fault: string): Error =>
    usageError(
      `${describeFile(file)} holds ${fault}`,
      'It must hold certificates in PEM form, each from "-----BEGIN CERTIFICATE-----" to its END line.',
    );
  if (blocks.length === 0) throw refuse('no certificate');
  try {
    return blocks.map((block) => new X509Certificate(tidy(block)).toString()).join('');
  } catch {
    throw refuse('a damaged certificate');
  }
}
