import { randomBytes } from 'node:crypto';
import { messageOf, usageError } from '../../errors.ts';
import { type Fields, fieldsOf } from '../../input/json.ts';
import { describeFile, readTextFile } from '../../input/text-file.ts';
import type { Etl } from '../../plan/plan.ts';
import { excerpt } from '../../text/excerpt.ts';

const MAX_SPEC_BYTES = 256 * 1024;
const MAX_NAME_LENGTH = 32;
const SPEC_HINT = 'It must be one YAML document: "name" with "runtime.image", or a Kubernetes Pod. See docs/etl.md.';

/** The body of AIStore's request to start a transform. */
export type EtlMessage = Fields & { readonly name: string };

/** Each run's transform has a name of its own, so that it can neither clash with nor stop another's. */
export async function etlMessage({ stock }: Etl, specPath: string | null): Promise<EtlMessage> {
  const message = specPath === null ? stockMessage(String(stock)) : await readSpec(specPath);
  const suffix = `-${randomBytes(4).toString('hex')}`;
  return { ...message, name: message.name.slice(0, MAX_NAME_LENGTH - suffix.length) + suffix };
}

function stockMessage(name: string): EtlMessage {
  const image = `aistorage/transformer_${name}:latest`;
  const common = { name, init_timeout: '5m', obj_timeout: '45s' };
  if (name !== 'tar2tf') return { ...common, communication: 'hpush://', runtime: { image } };
  const command = ['./tar2tf', '-l', '0.0.0.0', '-p', '8000'];
  return { ...common, communication: 'hpull://', runtime: { image, command } };
}

async function readSpec(path: string): Promise<EtlMessage> {
  const file = { path, role: 'ETL spec' };
  const refuse = (fault: string): Error => usageError(`${describeFile(file)} ${fault}`, SPEC_HINT);
  const text = await readTextFile(file, MAX_SPEC_BYTES);
  const { parse } = await import('yaml');
  let spec: Fields;
  try {
    spec = fieldsOf(JSON.parse(JSON.stringify(parse(text, { logLevel: 'error', merge: true }))));
  } catch (error) {
    // The lines after the first quote the file, whose variables may be secret.
    throw refuse(`is not YAML: ${excerpt(messageOf(error).replace(/:?\n.*/s, ''))}`);
  }
  if (spec.kind !== 'Pod' && !fieldsOf(spec.runtime).image) throw refuse('has neither "runtime.image" nor "kind: Pod"');
  const { name, ...rest } = spec.kind === 'Pod' ? podMessage(spec, text) : spec;
  if (typeof name !== 'string' || !/^[a-z][a-z\d-]*$/.test(name)) {
    throw refuse('needs a name that starts with a letter and has only a-z, 0-9 and -');
  }
  return { ...rest, name };
}

function podMessage(pod: Fields, text: string): Fields {
  const { name, annotations } = fieldsOf(pod.metadata);
  const { communication_type: communication = 'hpush://', wait_timeout } = fieldsOf(annotations);
  return { name, communication, init_timeout: wait_timeout, spec: Buffer.from(text).toString('base64') };
}
