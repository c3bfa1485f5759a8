import { X509Certificate } from 'node:crypto';
import { usageError } from '../errors.ts';
import type { TlsSettings } from '../http/origin.ts';
import { readTextFile } from '../input/text-file.ts';
import { describeFile } from '../input/user-file.ts';
import type { Environment, Plan } from '../plan/plan.ts';
import { quote } from '../plan/quote.ts';
import { parseBoolean } from '../plan/units.ts';
import type { Access } from './access.ts';
import { openAwsAccess } from './s3/aws-access.ts';

const MAX_CA_BYTES = 4 * 1024 * 1024;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

/** Gathers what a run needs to be let in. It contacts the store for none of it. */
export async function openAccess({ target }: Plan, env: Environment): Promise<Access> {
  const tls = await openTls(env);
  return target.api === 's3' ? { tls, aws: await openAwsAccess(target, env) } : { tls };
}

async function openTls(env: Environment): Promise<TlsSettings> {
  const rejectUnauthorized = !skipsVerification(env.AIS_SKIP_VERIFY_CRT?.trim() ?? '');
  return env.AIS_CLIENT_CA ? { rejectUnauthorized, ca: await readCa(env.AIS_CLIENT_CA) } : { rejectUnauthorized };
}

function skipsVerification(value: string): boolean {
  const skips = value === '' ? false : parseBoolean(value);
  if (skips === undefined) throw usageError(`AIS_SKIP_VERIFY_CRT is ${quote(value)}`, 'Set it to true or false.');
  return skips;
}

/** Node skips what it cannot read in a CA file, and the user would hear only that the server is not trusted. */
async function readCa(path: string): Promise<string> {
  const file = { path, role: 'AIS_CLIENT_CA file' };
  const blocks = (await readTextFile(file, MAX_CA_BYTES)).match(CERTIFICATE) ?? [];
  const refuse = (fault: string): Error =>
    usageError(
      `${describeFile(file)} holds ${fault}`,
      'It must hold certificates in PEM form, each from "-----BEGIN CERTIFICATE-----" to its END line.',
    );
  if (blocks.length === 0) throw refuse('no certificate');
  try {
    return blocks.map((block) => new X509Certificate(block.replace(/\s*[\r\n]\s*/g, '\n')).toString()).join('');
  } catch {
    throw refuse('a damaged certificate');
  }
}
