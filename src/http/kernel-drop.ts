import type { Socket } from 'node:net';
import { platform } from 'node:os';

const MSG_TRUNC = 0x20;
const MSG_DONTWAIT = 0x40;
/** One call's worth, so that a fast peer cannot keep the thread from its other sockets. */
const MOST_AT_ONCE = 16 * 1024 * 1024;

/** Discards up to `most` bytes that have arrived on a socket, and gives their number. */
export type KernelDrop = (socket: Socket, most: number) => number;

/**
 * Large reads are bound by the kernel's copy. On Linux, `recv` with MSG_TRUNC takes bytes off a TCP socket without
 * it; every byte has still crossed the network. `undefined` where that is not to be had.
 */
export async function loadKernelDrop(): Promise<KernelDrop | undefined> {
  if (platform() !== 'linux') return undefined;
  try {
    const { default: koffi } = await import('koffi');
    const recv = koffi.load(null).func('int recv(int fd, void *buffer, size_t length, int flags)');
    return (socket: Socket, most: number): number => {
      const fd = (socket as Socket & { _handle?: { fd: number } })._handle?.fd ?? -1;
      // The end of the stream and errors are left for Node's next read to find.
      return Math.max(0, recv(fd, null, Math.min(most, MOST_AT_ONCE), MSG_TRUNC | MSG_DONTWAIT));
    };
  } catch {
    return undefined;
  }
}
