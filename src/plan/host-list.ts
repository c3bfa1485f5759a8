import { type LoaderError, usageError } from '../errors.ts';
import { formatCount } from '../text/format.ts';
import { quote } from './user-text.ts';

export const MOST_HOSTS = 10_000;
const LONGEST_ENTRY = 512;

/** Spells out a comma list whose entries may hold ranges: `node{01...10},spare`. The entries' own form is not checked. */
export function expandHosts(text: string): string[] {
  const hosts: string[] = [];
  for (const entry of text.split(',').map((each) => each.trim())) {
    if (entry === '') throw usageError(`the list ${quote(text)} has an empty entry`, 'Write node1,node2.');
    if (entry.length > LONGEST_ENTRY) throw usageError(`${quote(entry)} is longer than ${LONGEST_ENTRY} characters`);
    hosts.push(...expandEntry(entry));
    if (hosts.length > MOST_HOSTS) throw tooMany(text);
  }
  return hosts;
}

function expandEntry(entry: string): string[] {
  let names = [''];
  for (const [position, piece] of entry.split(/\{(\d{1,9}\.{3}\d{1,9})\}/).entries()) {
    if (/[{}]/.test(piece))
      throw usageError(`${quote(entry)} has a malformed range`, 'Write a range with three dots: node{1...10}.');
    const endings = position % 2 === 0 ? [piece] : numbersIn(piece, entry);
    if (names.length * endings.length > MOST_HOSTS) throw tooMany(entry);
    names = names.flatMap((name) => endings.map((ending) => name + ending));
  }
  return names;
}

function numbersIn(range: string, entry: string): string[] {
  const [first = '', last = ''] = range.split('...');
  const length = Number(last) - Number(first) + 1;
  if (length < 1) throw usageError(`the range in ${quote(entry)} runs backwards`, `Write {${last}...${first}}.`);
  if (length > MOST_HOSTS) throw tooMany(entry);
  return Array.from({ length }, (_, i) => String(Number(first) + i).padStart(first.length, '0'));
}

function tooMany(text: string): LoaderError {
  return usageError(`${quote(text)} names more than ${formatCount(MOST_HOSTS)} hosts`, 'Give a shorter list.');
}
