import type { Stats } from 'node:fs';

/**
 * Steps that make system calls. Each yields what a method of Syscalls returned, and gets back that call's result, or
 * has its error thrown in. So the same steps run on a thread, where calls block, and on a ring, where they end later.
 */
export type Steps<Result = void> = Generator<number, Result, number>;

export type FileFacts = Pick<Stats, 'mode' | 'size' | 'mtimeMs'>;

/** A `folder` is a descriptor or one of the `roots`, and a `leaf` is one part of a path. Bytes lie in the mailbox. */
export interface Syscalls {
  /** The run's folders. */
  readonly roots: readonly number[];
  /** What the last `stat` found. */
  readonly facts: FileFacts;
  /** Added to the flags of a file that is opened to be read. */
  readonly readFlags: number;
  open(folder: number, leaf: string, flags: number): number;
  close(file: number): number;
  /** It follows no link. With no `leaf`, it is of the descriptor itself. */
  stat(folder: number, leaf: string): number;
  read(file: number, at: number, length: number, position: number): number;
  write(file: number, at: number, length: number, position: number): number;
  truncate(file: number, size: number): number;
  sync(file: number): number;
  rename(folder: number, from: string, to: string): number;
  unlink(folder: number, leaf: string, isFolder: boolean): number;
  mkdir(folder: number, leaf: string): number;
  /** Lets the owner empty or fill the buffer. */
  handOver(): number;
}
