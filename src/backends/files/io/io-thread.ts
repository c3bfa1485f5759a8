// An I/O thread: it makes one blocking call at a time for its owner, until it is terminated.
import { lstatSync, readlinkSync, rmdirSync, unlinkSync } from 'node:fs';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf, RequestError } from '../../../errors.ts';
import { describeFolder } from './describe.ts';
import { Call, Field, type IoSettings, Mailbox, type MailboxMemory, State } from './mailbox.ts';
import { Folder, linkError } from './paths.ts';
import { requireFile, Transfers } from './transfers.ts';
import { Walk } from './walk.ts';

const KINDS: Readonly<Record<string, string>> = {
  ENOENT: 'not_found',
  ENOTDIR: 'not_found',
  ENOSPC: 'no_space',
  EDQUOT: 'quota',
  EFBIG: 'quota',
  EACCES: 'denied',
  EPERM: 'denied',
  EROFS: 'read_only',
  EISDIR: 'not_a_file',
  ENXIO: 'not_a_file',
  ENAMETOOLONG: 'bad_name',
  EMFILE: 'too_many_open_files',
  ENFILE: 'too_many_open_files',
};
/** Node has no name for Linux's EDQUOT. */
const QUOTA_ERRNO = -122;

const { settings, memory } = workerData as { settings: IoSettings; memory: MailboxMemory };
const mailbox = new Mailbox(memory);
const roots = settings.folders.map(Folder.root);
const transfers = new Transfers(mailbox, settings);
const walk = new Walk(mailbox);

function perform(call: number, root: Folder, name: string): void {
  if (call === Call.read) root.within(name, transfers.read);
  else if (call === Call.write) root.within(name, transfers.write, settings.syncs ? 'durable' : 'lazily');
  else if (call === Call.stat)
    mailbox.fields[Field.size] = requireFile(root.within(name, (path) => lstatSync(path))).size;
  else if (call === Call.remove) root.within(name, (path) => unlinkSync(path));
  else if (call === Call.removeFolder) root.within(name, (path) => rmdirSync(path));
  else if (call === Call.list) walk.page(root, name);
  else mailbox.text = JSON.stringify(describeFolder(root.path));
}

/** Node's message ends in a path through /proc, which means nothing to the user. */
function failureOf(error: unknown): RequestError {
  if (error instanceof RequestError) return error;
  const { errno, syscall } = error as NodeJS.ErrnoException;
  const code = errno === QUOTA_ERRNO ? 'EDQUOT' : (codeOf(error) ?? '');
  if (code === 'ELOOP') return linkError();
  const reason = code === 'EDQUOT' ? 'disk quota exceeded' : messageOf(error).replace(/^\w+: ([^,]*),.*/s, '$1');
  const kind = code === 'EINVAL' && settings.isDirect ? 'no_direct' : (KINDS[code] ?? 'io_error');
  return new RequestError(kind, syscall ? `${syscall}: ${reason} (${code})` : reason);
}

function taskId(): number {
  try {
    return Number(readlinkSync('/proc/thread-self').split('/').at(-1));
  } catch {
    return 0;
  }
}

// Nobody sees the stack of a failed call, and taking one costs more than the call.
Error.stackTraceLimit = 0;
mailbox.fields[Field.task] = taskId();
(parentPort as MessagePort).postMessage('ready');
mailbox.awaitTurn();
for (;;) {
  let state: number = State.done;
  try {
    perform(mailbox.get(Field.call), roots[mailbox.get(Field.folder)] as Folder, mailbox.text);
  } catch (error) {
    const { kind, message } = failureOf(error);
    mailbox.text = `${kind} ${message}`;
    state = State.failed;
  }
  mailbox.reply(state);
}
