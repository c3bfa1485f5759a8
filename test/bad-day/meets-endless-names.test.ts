import { expect, test } from 'vitest';
import { storeWith } from '../support/store.ts';
import { runWithin, scratchFolder } from './rough-run.ts';

const SMALL_MACHINE = 'require("node:os").totalmem = () => 2 ** 23; require("node:module").syncBuiltinESMExports()';

test('an endless -filelist is refused before it takes all memory', async () => {
  const store = await storeWith();
  const script = `echo '${SMALL_MACHINE}' >small.cjs; yes name | NODE_OPTIONS='-r ./small.cjs' "$@"`;
  const { status, stderr } = await runWithin(script, [...store.ais, '-filelist=/dev/stdin'], { cwd: scratchFolder() });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/names take half of this machine's memory/)]);
});
