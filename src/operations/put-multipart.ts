import { setTimeout as sleep } from 'node:timers/promises';
import type { Slot, StoredPart } from '../backends/driver.ts';
import type { PutOperation } from '../data/operation.ts';
import type { Payloads } from '../data/payloads/payload.ts';
import type { SpooledFile } from '../data/payloads/spooled-file.ts';
import { LARGEST_S3_PART, PARTS_AT_ONCE } from '../plan/ceilings.ts';
import type { Plan } from '../plan/plan.ts';
import { checksumOf } from './checks/hashing.ts';
import type { Action, OperationContext, OperationType, Prepared } from './operation.ts';
import { withPayload } from './put.ts';

const ABORT_DELAYS_MS = [0, 100, 500];
/** For each try, once the run is over. A stalled store would otherwise hold it for three times -timeout more. */
const LAST_ABORT_TIMEOUT_MS = 1500;

/** Timed from the call that begins the upload to the reply that completes it. */
export const PUT_MULTIPART = {
  kind: 'put_multipart',
  label: 'MPU',
  needs: ['beginUpload', 'putPart', 'completeUpload', 'abortUpload'],
  moves: 'writes',
  isPossible,
  prepare: (operation: PutOperation, slot: Slot, context: OperationContext): Prepared =>
    withPayload(operation, context, (_, file) => uploadAction(operation, slot, context, file)),
} as const satisfies OperationType<PutOperation>;

export const PUT_PART = {
  kind: 'put_part',
  label: 'MPU-PART',
  needs: ['putPart'],
  moves: 'writes',
  isPossible,
} as const;

/** An update is as large as what it read, so it may need parts. */
function isPossible({ load, objects }: Plan): boolean {
  return (
    load.updatePercent > 0 ||
    (load.putPercent > 0 && (objects.multipart.percent > 0 || objects.maxSize > LARGEST_S3_PART))
  );
}

async function uploadAction(
  operation: PutOperation,
  slot: Slot,
  context: OperationContext,
  file: SpooledFile | undefined,
): Promise<Action> {
  const { name, size, atOnce = PARTS_AT_ONCE } = operation;
  const { ofObject, ofParts } = context.driver.uploadChecksums;
  const payload = (context.payloads as Payloads).of(name, size);
  // Some stores take only parts of one size, and a last one that is no larger.
  const partSize = Math.ceil(size / operation.parts);
  const parts: Pick<Slot, 'body' | 'checksum'>[] = [];
  for (let start = 0; (start < size || parts.length === 0) && !context.isCutOff(); start += partSize) {
    const content = payload.slice(start, Math.min(partSize, size - start));
    const checksum = ofParts ? await checksumOf(context, content) : undefined;
    parts.push({ body: file?.body(start, content.length) ?? content, checksum });
  }
  slot.fill('beginUpload', name).checksum = ofObject ? await checksumOf(context, payload) : undefined;
  const stored: StoredPart[] = [];
  let isOpen = false;

  function partAction(index: number, own: Slot): Action {
    Object.assign(own.fill('putPart', name), { uploadId: slot.uploadId, part: index + 1, ...parts[index] }).prepare();
    return {
      async run(): Promise<void> {
        await own.send();
        stored[index] = { etag: own.etag, checksum: own.checksum };
      },
    };
  }

  return {
    async run(): Promise<void> {
      await slot.prepare().send();
      isOpen = true;
      await context.moveParts(slot, { kind: 'put_part', count: parts.length, workers: atOnce, prepare: partAction });
      slot.fill('completeUpload', name).parts = stored;
      await slot.prepare().send();
      isOpen = false;
      slot.bytes = size;
    },
    tidy: async () => (isOpen ? abort(slot, context) : undefined),
  };
}

/** The parts of an open upload take space, and no listing of objects shows them. */
async function abort(slot: Slot, { recorder, isCutOff, noteId }: OperationContext): Promise<void> {
  const { name, uploadId } = slot;
  for (const delay of ABORT_DELAYS_MS) {
    await sleep(delay);
    // A try that is given up on is still in flight, so each has a Slot of its own.
    const own = Object.assign(slot.fork().fill('abortUpload', name), { uploadId }).prepare();
    const aborted = own.send().then(
      () => true,
      () => false,
    );
    if (await (isCutOff() ? Promise.race([aborted, sleep(LAST_ABORT_TIMEOUT_MS, false, { ref: false })]) : aborted))
      return;
  }
  recorder.count('abandonedUploads');
  noteId({ name, upload: uploadId });
}
