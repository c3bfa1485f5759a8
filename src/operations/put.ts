import type { Checksum, Slot } from '../backends/driver.ts';
import type { PutOperation } from '../data/operation.ts';
import type { Content, Payloads } from '../data/payloads/payload.ts';
import { ShardContent } from '../data/payloads/shard-content.ts';
import { SpooledFile } from '../data/payloads/spooled-file.ts';
import { asRequestError } from '../errors.ts';
import { group } from '../plan/option-table.ts';
import { percentage } from '../plan/value-types.ts';
import { checksumOf } from './checks/hashing.ts';
import type { Action, OperationContext, OperationType, Prepared } from './operation.ts';
import { ONE_CALL } from './operation.ts';

const options = group('Load', {
  pctput: {
    type: percentage,
    default: '0',
    path: 'load.putPercent',
    help: 'The share of operations that write. GETs take what the shares leave.',
  },
});

export const PUT = {
  kind: 'put',
  label: 'PUT',
  options,
  needs: ['put'],
  moves: 'writes',
  inAisloader: ['put_multipart'],
  mix: { flag: 'pctput', percent: ({ load }) => load.putPercent, next: ({ writes }) => writes.newObject() },
  isPossible: ({ load, objects }) => load.updatePercent > 0 || (load.putPercent > 0 && objects.multipart.percent < 100),
  prepare(operation: PutOperation, slot: Slot, context: OperationContext): Prepared {
    // An update follows its read with no other look at whether the run has been cut off.
    if (operation.ordinal === undefined && context.isCutOff()) return Promise.resolve(undefined);
    slot.fill('put', operation.name);
    if (context.plan.objects.source !== 'file') return putAction(slot, context, contentOf(operation, context));
    return withPayload(operation, context, async (content, file) => putAction(slot, context, content, file));
  },
} as const satisfies OperationType<PutOperation>;

function putAction(slot: Slot, context: OperationContext, content: Content, file?: SpooledFile): Prepared {
  slot.body = file?.body(0, content.length) ?? content;
  const checksum = checksumOf(context, content);
  if (checksum instanceof Promise)
    return checksum.then((value) => (context.isCutOff() ? undefined : ready(slot, value)));
  return ready(slot, checksum);
}

function ready(slot: Slot, checksum: Checksum | undefined): Action {
  slot.checksum = checksum;
  slot.prepare();
  return ONE_CALL;
}

function contentOf({ name, size, archive }: PutOperation, { payloads }: OperationContext): Content {
  return archive ? new ShardContent(payloads as Payloads, name, archive) : (payloads as Payloads).of(name, size);
}

/** Makes an object's content, writes it to a temporary file if the Plan says so, and removes that file afterwards. */
export async function withPayload(
  operation: PutOperation,
  context: OperationContext,
  prepare: (content: Content, file: SpooledFile | undefined) => Promise<Action | undefined>,
): Promise<Action | undefined> {
  const { plan, isCutOff } = context;
  const content = contentOf(operation, context);
  let file: SpooledFile | undefined;
  try {
    if (plan.objects.source === 'file') {
      file = await SpooledFile.create(plan.files.tmpDir);
      await file.write(content, isCutOff);
    }
  } catch (error) {
    await file?.close();
    return { run: () => Promise.reject(asRequestError(error, 'payload')) };
  }
  const action = await prepare(content, file);
  if (action === undefined || isCutOff()) return void (await file?.close());
  const tidy = async (): Promise<void> => {
    await action.tidy?.();
    await file?.close();
  };
  return file ? { ...action, tidy } : action;
}
