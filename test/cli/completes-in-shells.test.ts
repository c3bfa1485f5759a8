import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../bad-day/rough-run.ts';
import { hasProgram } from '../real/peers.ts';
import { cleanEnv, runLoader } from '../support/loader.ts';

/** What is typed, and the arguments after one Tab. */
const LINES = [
  ['loader anal', 'analyze'],
  ['loader help chec', 'help checkpoint'],
  ['loader -numw', '-numworkers='],
  ['aisloader --numw', '--numworkers='],
  ['loader -ip=h:80 -bucket ais://b -cleanup=o', '-ip=h:80 -bucket ais://b -cleanup=own'],
  ['loader -cksum-type crc6', '-cksum-type crc64nvme'],
  ['loader -json=f', '-json=false'],
  ['loader -filelist=nam', '-filelist=names.txt'],
  ['loader -subdir=nam', '-subdir=nam'],
  ['loader analyze nam', 'analyze names.txt'],
  ['loader train -model=une', 'train -model=unet3d'],
  ['loader checkpoint -numw', 'checkpoint -numworkers='],
  ['loader compose -per-l', 'compose -per-loader'],
  ['loader compose -zipf', 'compose -zipf'],
  ['loader compose -local=2 -- -numw', 'compose -local=2 -- -numworkers='],
  ['loader compose -- tra', 'compose -- train'],
  ['loader config -host n7 res', 'config -host n7 reset'],
];

async function folderWith(shell) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'script'), (await runLoader(['completion', shell])).stdout);
  writeFileSync(join(cwd, 'names.txt'), '');
  return cwd;
}

test.for([
  { shell: 'bash', flags: '--norc', setUp: '' },
  { shell: 'zsh', flags: '-f', setUp: 'autoload compinit; compinit -uD;' },
])('Tab completes in $shell', async ({ shell, flags, setUp }, { skip }) => {
  skip(!hasProgram(shell) || !hasProgram('tmux'));
  const cwd = await folderWith(shell);
  const tmux = (...args) => execFileSync('tmux', ['-S', join(cwd, 'tmux'), ...args], { cwd, env: cleanEnv() });
  tmux('new-session', '-d', `exec ${shell} ${flags}`);
  onTestFinished(() => void tmux('kill-server'));
  const standIns = 'loader() { echo "$*" >>seen; }; aisloader() { loader "$@"; }';
  tmux('send-keys', '-l', `${setUp} . ./script; ${standIns}\n${LINES.map(([typed]) => `${typed}\t\n`).join('')}`);
  const seen = () => readFileSync(join(cwd, 'seen'), 'utf8').trimEnd().split('\n');
  await vi.waitFor(() => expect(seen()).toHaveLength(LINES.length), 30_000);
  expect(seen()).toEqual(LINES.map(([, completed]) => completed));
});

test.runIf(hasProgram('fish'))('fish offers the same', async () => {
  const cwd = await folderWith('fish');
  const asks = LINES.map(([typed]) => `echo (complete -C '${typed}' | string replace -r '\\t.*' '')[1]`);
  const script = ['function loader; end; function aisloader; end; source script', ...asks].join('\n');
  const { stdout, stderr } = spawnSync('fish', ['-c', script], { cwd, env: cleanEnv({ HOME: cwd }), encoding: 'utf8' });
  const expected = LINES.map(([typed, completed]) => (typed.endsWith(completed) ? '' : completed.split(' ').at(-1)));
  expect([stderr, ...stdout.split('\n')]).toEqual(['', ...expected, '']);
});

test('another shell is refused', async () => {
  expect(await runLoader(['completion', 'csh'])).toMatchObject({ status: 2, stdout: '' });
});
