import type { Slot } from '../backends/driver.ts';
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
  prepare: (operation: PutOperation, slot: Slot, context: OperationContext): Prepared =>
    withPayload(operation, context, async (content, file) => {
      const checksum = await checksumOf(context, content);
      slot.fill('put', operation.name).body = file?.body(0, content.length) ?? content;
      slot.checksum = checksum;
      slot.prepare();
      return ONE_CALL;
    }),
} as const satisfies OperationType<PutOperation>;

/** Makes an object's content, writes it to a temporary file if the Plan says so, and removes that file afterwards. */
export async function withPayload(
  { name, size, archive }: PutOperation,
  { plan, payloads, isCutOff }: OperationContext,
  prepare: (content: Content, file: SpooledFile | undefined) => Promise<Action>,
): Promise<Action | undefined> {
  const content = archive
    ? new ShardContent(payloads as Payloads, name, archive)
    : (payloads as Payloads).of(name, size);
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
  if (isCutOff()) return void (await file?.close());
  const tidy = async (): Promise<void> => {
    await action.tidy?.();
    await file?.close();
  };
  return file ? { ...action, tidy } : action;
}
