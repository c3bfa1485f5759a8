import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BUCKET, FAKE_AWS, FOLDER } from './store.ts';

/** The store's samples as files in `dir`, by rclone. Each is asked for in stretches of `readBytes` when it is opened. */
export async function whileMounted<Result>(
  url: string,
  dir: string,
  readBytes: number,
  use: () => Promise<Result>,
): Promise<Result> {
  await mkdir(dir, { recursive: true });
  const remote = ['--s3-provider=Other', `--s3-endpoint=${url}`, '--s3-env-auth', '--config=', '--log-level=ERROR'];
  const reads = [`--vfs-read-chunk-size=${readBytes}B`, `--vfs-read-chunk-size-limit=${readBytes}B`, '--buffer-size=0'];
  const nothingElse = ['--read-only', '--no-modtime', '--no-checksum', '--dir-cache-time=1h', '--async-read=false'];
  // rclone has no more requests in flight than it has checkers and transfers.
  const flags = [...remote, ...reads, ...nothingElse, '--checkers=256'];
  const mount = spawn('rclone', ['mount', `:s3:${BUCKET}/${FOLDER}`, dir, ...flags], {
    env: { PATH: process.env.PATH, ...FAKE_AWS },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const ended = once(mount, 'exit');
  const unmount = (): boolean => mount.kill();
  process.on('exit', unmount);
  try {
    while ((await readdir(dir)).length === 0) {
      if (mount.exitCode !== null) throw new Error('rclone could not mount the store');
      await sleep(100);
    }
    return await use();
  } finally {
    process.off('exit', unmount);
    unmount();
    await ended;
  }
}

export async function inFolder<Result>(use: (dir: string) => Promise<Result>): Promise<Result> {
  const dir = await mkdtemp(join(tmpdir(), 'loader-training-'));
  try {
    return await use(dir);
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}
