import type { Checksum } from '../../backends/backend.ts';
import { createHasher } from '../../workload/checksum.ts';
import type { PutOperation } from '../../workload/operation.ts';
import type { Payload, Payloads } from '../../workload/payload.ts';
import { Turns } from '../turns.ts';
import { type Action, type Outcome, requireSuccess, type Tools } from './action.ts';

/** MD5, the slowest, takes under half a millisecond for this much. */
const HASH_SLICE = 256 * 1024;
const turns = new Turns();

/** Resolves to `undefined` if the run was cut off before the payload was ready. */
export async function putAction(
  tools: Tools,
  payloads: Payloads,
  operation: PutOperation,
): Promise<Action | undefined> {
  const { api, client } = tools;
  const payload = payloads.of(operation.name, operation.size);
  const checksum = await checksumOf(tools, payload);
  if (tools.isCutOff()) return undefined;
  const request = api.put(operation.name, payload, checksum);
  return async (): Promise<Outcome> => {
    const reply = await client.send(request);
    requireSuccess(api, reply);
    return { bytes: payload.length, firstByteAt: reply.firstByteAt };
  };
}

async function checksumOf({ plan, isCutOff }: Tools, payload: Payload): Promise<Checksum | undefined> {
  const type = plan.objects.checksum;
  const hasher = createHasher(type);
  if (hasher === undefined) return undefined;
  for (let offset = 0; offset < payload.length; ) {
    const pause = payload.length > HASH_SLICE / 16 ? turns.pause() : undefined;
    if (pause) {
      await pause;
      if (isCutOff()) return undefined;
      continue;
    }
    const bytes = payload.view(offset, HASH_SLICE);
    hasher.update(bytes);
    offset += bytes.length;
  }
  return { type, value: hasher.digest() };
}
