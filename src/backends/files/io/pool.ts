import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { messageOf, RequestError } from '../../../errors.ts';
import { formatSpan } from '../../../text/format.ts';
import { noteBlockingThread, stopThread } from '../../blocking-threads.ts';
import { allocateMailbox, type Call, Field, type IoSettings, Mailbox, State } from './mailbox.ts';

const THREAD_FILE = new URL('./io-thread.js', import.meta.url);
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 1 };
/** Starting a thread keeps a core busy for a while, so more at once would only be slower to answer. */
const STARTS_AT_ONCE = 8;
/** Node has it, though the types that go with this project's target do not. */
const { waitAsync } = Atomics as unknown as {
  waitAsync(words: Int32Array, index: number, value: number): { async: boolean; value: Promise<unknown> };
};

export interface CallListener {
  /** The thread has filled or emptied the buffer, and waits for `IoThread.resume`. */
  onMore(): void;
  onEnd(error?: RequestError): void;
}

export class IoThread {
  readonly mailbox: Mailbox;
  readonly worker: Worker;
  listener: CallListener | undefined;
  /** It has the turn. */
  isWorking = false;
  /** Nobody waits for its call any more. */
  isAbandoned = false;
  /** For how long one of the call's system calls may take. */
  allowedMs = 0;
  seenProgress = 0;
  seenAt = 0;

  constructor(settings: IoSettings, replies: Int32Array) {
    const memory = allocateMailbox(settings, replies);
    this.mailbox = new Mailbox(memory);
    this.worker = new Worker(THREAD_FILE, {
      workerData: { settings, memory },
      resourceLimits: RESOURCE_LIMITS,
      execArgv: [],
      env: {},
    });
    noteBlockingThread(this.worker);
  }

  resume(): void {
    this.isWorking = true;
    this.seenAt = 0;
    this.mailbox.go();
  }
}

/**
 * Threads that make blocking calls, one for each call in flight. Node's own pool has four for the whole process, and
 * would take a turn of the event loop for each system call. Here a whole small file takes one.
 */
export class IoPool {
  readonly threads: IoThread[] = [];
  private readonly idle: IoThread[] = [];
  private readonly replies = new Int32Array(new SharedArrayBuffer(4));
  private readonly timer: NodeJS.Timeout;
  private abandoned = 0;
  private isClosed = false;

  /** With `spare`, a thread is started as soon as fewer than so many are idle, so that no call waits for one. */
  constructor(
    private readonly settings: IoSettings,
    private readonly timeoutMs: number | null,
    private readonly spare = 0,
  ) {
    this.timer = setInterval(() => this.expire(), Math.max(1, Math.min(250, (timeoutMs ?? 5000) / 20)));
    this.collect();
  }

  async start(count: number): Promise<void> {
    while (this.threads.length < count) {
      const length = Math.min(STARTS_AT_ONCE, count - this.threads.length);
      const threads = Array.from({ length }, () => this.add());
      this.idle.push(...threads);
      await Promise.all(threads.map(({ worker }) => once(worker, 'message')));
    }
  }

  /** A thread of the caller's own, until it is released or a call on it is given up. None while too many hang. */
  acquire(): IoThread | undefined {
    const mayGrow = 2 * this.abandoned <= this.threads.length;
    const thread = this.idle.pop() ?? (mayGrow ? this.add() : undefined);
    if (this.idle.length < this.spare && mayGrow) this.idle.unshift(this.add());
    return thread;
  }

  release(thread: IoThread): void {
    if (!thread.isAbandoned) this.idle.push(thread);
  }

  /** The caller has set the call's other fields. `extraMs` is allowed beyond the timeout. */
  call(thread: IoThread, call: Call, folder: number, name: string, listener: CallListener, extraMs = 0): void {
    const { mailbox } = thread;
    mailbox.fields[Field.call] = call;
    mailbox.fields[Field.folder] = folder;
    mailbox.text = name;
    thread.listener = listener;
    thread.allowedMs = (this.timeoutMs ?? Number.POSITIVE_INFINITY) + extraMs;
    thread.resume();
  }

  /** Fails the thread's call. The thread comes back to the pool if its system call ever returns. */
  abandon(thread: IoThread, error: RequestError): void {
    const { listener } = thread;
    if (listener === undefined) return;
    thread.listener = undefined;
    thread.isAbandoned = true;
    this.abandoned++;
    thread.mailbox.setGivenUp(true);
    if (!thread.isWorking) thread.resume();
    listener.onEnd(error);
  }

  timeoutError(): RequestError {
    return new RequestError('timeout', `the file system did not answer within ${formatSpan(this.timeoutMs ?? 0)}`);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    await Promise.all(this.threads.map(({ worker }) => stopThread(worker)));
  }

  private add(): IoThread {
    const thread = new IoThread(this.settings, this.replies);
    thread.worker.on('error', (error) =>
      this.abandon(thread, new RequestError('internal', `an I/O thread failed: ${messageOf(error)}`)),
    );
    this.threads.push(thread);
    return thread;
  }

  private readonly collect = (): void => {
    if (this.isClosed) return;
    const seen = Atomics.load(this.replies, 0);
    for (const thread of this.threads) if (thread.isWorking && thread.mailbox.state !== State.go) this.hear(thread);
    const wait = waitAsync(this.replies, 0, seen);
    if (wait.async) void wait.value.then(this.collect);
    else setImmediate(this.collect);
  };

  private hear(thread: IoThread): void {
    const { mailbox, listener } = thread;
    const { state } = mailbox;
    thread.isWorking = false;
    if (state === State.more) {
      if (listener) listener.onMore();
      else thread.resume();
    } else if (listener === undefined) {
      mailbox.setGivenUp(false);
      thread.isAbandoned = false;
      this.abandoned--;
      this.idle.push(thread);
    } else {
      thread.listener = undefined;
      const [, kind = '', message = ''] = (state === State.failed && /^(\S+) (.*)$/s.exec(mailbox.text)) || [];
      listener.onEnd(kind ? new RequestError(kind, message) : undefined);
    }
  }

  /** A large file may take any time, so only a call that makes no progress is late. */
  private expire(): void {
    const now = performance.now();
    for (const thread of this.threads.filter(({ isWorking, listener }) => isWorking && listener)) {
      const { progress, state } = thread.mailbox;
      if (thread.seenAt === 0 || progress !== thread.seenProgress)
        Object.assign(thread, { seenAt: now, seenProgress: progress });
      else if (state === State.go && now - thread.seenAt >= thread.allowedMs) this.abandon(thread, this.timeoutError());
    }
  }
}
