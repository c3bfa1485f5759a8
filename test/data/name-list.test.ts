import { execFileSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { readNameList } from '../../src/data/names/name-list.ts';
import { fileWith } from '../input/temp-file.ts';

const namesIn = async (path) => (await Readable.from(readNameList(path)).toArray()).flat();

test('blanks inside a name stay; empty lines, outer blanks and the marks of joined files go', async () => {
  const path = fileWith('a b\r\n\r\n  007\t\n \n\uFEFF#"c",d\n../e');
  expect(await namesIn(path)).toEqual(['a b', '007', '#"c",d', '../e']);
});

test('a path that cannot be read says why', async () => {
  await expect(namesIn(`${fileWith('')}x`)).rejects.toThrow(/cannot read the name list .*: there is no such file/);
  await expect(namesIn(tmpdir())).rejects.toThrow(/it is a folder/);
});

test.each([
  ['a socket', '"$@"'],
  ['a pipe', 'cat | "$@"'],
])('names can come from standard input when it is %s', (_, command) => {
  const script = `const { readNameList } = await import('${new URL('../../dist/src/data/names/name-list.js', import.meta.url)}');
    for await (const names of readNameList('/dev/stdin')) console.log(names.join('\\n'));`;
  const args = ['-c', command, 'sh', process.execPath, '--input-type=module', '-e', script];
  expect(execFileSync('sh', args, { input: 'a b\r\nc', encoding: 'utf8' })).toBe('a b\nc\n');
});
