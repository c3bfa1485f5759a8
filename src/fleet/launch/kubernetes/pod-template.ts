import { parse } from 'yaml';
import { messageOf, usageError } from '../../../errors.ts';
import { type Fields, fieldsOf, isRecord } from '../../../input/json.ts';
import { describeFile, readLinesSync } from '../../../input/text-file.ts';
import { quote } from '../../../plan/user-text.ts';

const MOST_BYTES = 256 * 1024;
const SHAPE = 'Write a pod as Kubernetes does, or only what stands under its "spec", such as "nodeSelector".';
export const CONTAINER = 'loader';

export interface PodTemplate {
  readonly metadata: Fields;
  /** Without its containers. */
  readonly spec: Fields;
  /** What is added to the loader's container. */
  readonly container: Fields;
  readonly sidecars: readonly unknown[];
}

export const NO_TEMPLATE: PodTemplate = { metadata: {}, spec: {}, container: {}, sidecars: [] };

/** Takes a Pod, a PodTemplate, a Job's `template` or a pod's `spec`. The cluster checks the fields. */
export function readPodTemplate(path: string): PodTemplate {
  const file = { path, role: 'pod template' };
  const refuse = (fault: string, hint = SHAPE): never => {
    throw usageError(`${describeFile(file)} ${fault}`, hint);
  };
  const text = readLinesSync(file, MOST_BYTES).join('\n');
  let document: unknown;
  try {
    // As Kubernetes reads it, where 0400 is octal. The trip through JSON refuses an alias that holds itself.
    document = JSON.parse(JSON.stringify(parse(text, { version: '1.1', logLevel: 'error' })));
  } catch (error) {
    refuse(`is not valid YAML: ${messageOf(error).replace(/:?\n.*/s, '')}`, 'Give one document, indented with spaces.');
  }
  const { kind = 'Pod', template = document } = fieldsOf(document);
  if (kind !== 'Pod' && kind !== 'PodTemplate') refuse(`describes a ${quote(String(kind))}, not a pod`);
  const { apiVersion: _version, kind: _kind, status: _status, metadata = {}, spec, ...bare } = fieldsOf(template);
  if (!isRecord(template) || !isRecord(metadata) || !isRecord(spec ?? {})) refuse('holds no pod');
  const [stray] = spec ? Object.keys(bare) : [];
  if (stray) refuse(`has ${quote(stray)} beside its spec`, 'Indent it under "spec".');
  const { containers = [], ...rest } = fieldsOf(spec ?? bare);
  const list =
    Array.isArray(containers) && containers.every(isRecord) ? containers : refuse('has no list of containers');
  const own = list.find(({ name = CONTAINER }) => name === CONTAINER) ?? list.find(({ image }) => image === undefined);
  const restarts = (rest.restartPolicy ?? 'Never') !== 'Never';
  const fixed = restarts ? 'restartPolicy' : ['command', 'args'].find((key) => own?.[key] !== undefined);
  if (fixed) refuse(`sets ${fixed}, which the composer must choose`, 'Remove it.');
  const { labels, annotations } = fieldsOf(metadata);
  return {
    metadata: { labels, annotations },
    spec: rest,
    container: own ?? {},
    sidecars: list.filter((each) => each !== own),
  };
}

/** Maps are merged key by key, and `null` removes a key. In all else the second wins. */
export function merged(first: unknown, second: unknown): unknown {
  if (!isRecord(first) || !isRecord(second)) return second === undefined ? first : (second ?? undefined);
  const keys = new Set([...Object.keys(first), ...Object.keys(second)]);
  return Object.fromEntries([...keys].map((key) => [key, merged(first[key], second[key])]));
}
