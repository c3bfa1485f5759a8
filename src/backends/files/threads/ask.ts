import { LoaderError, RequestError } from '../../../errors.ts';
import { quote } from '../../../plan/user-text.ts';
import type { FileSystem } from '../../admin.ts';
import { Call, type Mailbox } from '../io/mailbox.ts';
import type { IoPool, IoWorker } from '../io/pool.ts';

export const HUNG_HINT = 'The mount may be hung. For a slow one, raise -timeout.';

/** Lends `use` a thread of the pool. */
export async function withThread<Result>(pool: IoPool, use: (thread: IoWorker) => Promise<Result>): Promise<Result> {
  const thread = pool.acquire();
  if (thread === undefined) throw pool.timeoutError();
  try {
    return await use(thread);
  } finally {
    pool.release(thread);
  }
}

/** A call that needs no more than one buffer. The mailbox holds its results. */
export function ask(pool: IoPool, thread: IoWorker, call: Call, folder: number, name: string): Promise<Mailbox> {
  return new Promise((resolve, reject) => {
    const onEnd = (error?: RequestError): void => (error ? reject(error) : resolve(thread.mailbox));
    pool.call(thread, call, folder, name, { onMore: () => thread.resume(), onEnd });
  });
}

/** Rejects with a LoaderError unless the folder is there. */
export function describe(pool: IoPool, folder: number, path: string): Promise<FileSystem> {
  return withThread(pool, async (thread) =>
    JSON.parse((await ask(pool, thread, Call.describe, folder, '')).text),
  ).catch((error: unknown) => {
    if (!(error instanceof RequestError) || error.kind !== 'not_found')
      throw explained(`open the folder ${quote(path)}`, error);
    throw new LoaderError(
      `there is no folder ${quote(path)}`,
      'Mount it, or make it. loader does not, lest a missing mount fill the root disk.',
    );
  });
}

/** `job` completes "cannot ...". */
export function explained(job: string, error: unknown): unknown {
  if (!(error instanceof RequestError)) return error;
  const hints: Record<string, string> = {
    timeout: HUNG_HINT,
    denied: 'Run as a user who may.',
    bad_name: 'Name the folder that the link leads to.',
  };
  return new LoaderError(`cannot ${job}: ${error.message}`, hints[error.kind]);
}
