import type { Checksum } from '../../backends/backend.ts';
import type { Body } from '../../http/request.ts';
import { asRequestError } from '../../http/request-error.ts';
import type { PutOperation } from '../../workload/operation.ts';
import type { Payloads } from '../../workload/payload.ts';
import { ShardContent } from '../../workload/shard-content.ts';
import { SpooledFile } from '../../workload/spooled-file.ts';
import type { Action } from '../worker-loop.ts';
import { checksumOf } from './hashing.ts';
import { multipartAction } from './put-multipart.ts';
import { noteVersion, type Result, store, type Tools } from './tools.ts';

/** Resolves to `undefined` if the run was cut off before the payload was ready. */
export async function putAction(
  tools: Tools,
  payloads: Payloads,
  operation: PutOperation,
): Promise<Action<Result> | undefined> {
  const { plan } = tools;
  const { name, size } = operation;
  const payload = payloads.of(name, size);
  const content = operation.archive ? new ShardContent(payloads, name, operation.archive) : payload;
  let file: SpooledFile | undefined;
  try {
    if (plan.objects.source === 'file') {
      file = await SpooledFile.create(plan.files.tmpDir);
      await file.write(content, tools.isCutOff);
    }
  } catch (error) {
    await file?.close();
    return { run: () => Promise.reject(asRequestError(error, 'payload')) };
  }
  const action =
    operation.kind === 'put'
      ? singleAction(tools, name, file?.body(0, content.length) ?? content, await checksumOf(tools, content))
      : await multipartAction(tools, operation, payload, file);
  if (!tools.isCutOff()) return file ? thenClose(action, file) : action;
  await file?.close();
  return undefined;
}

function singleAction(tools: Tools, name: string, body: Body, checksum: Checksum | undefined): Action<Result> {
  const request = tools.api.put(name, body, checksum);
  return {
    async run(): Promise<Result> {
      const reply = await store(tools, request);
      noteVersion(tools, name, reply);
      return { bytes: body.length, firstByteAt: reply.firstByteAt, legs: reply.legs };
    },
  };
}

function thenClose(action: Action<Result>, file: SpooledFile): Action<Result> {
  return {
    run: () => action.run(),
    async tidy(): Promise<void> {
      await action.tidy?.();
      await file.close();
    },
  };
}
