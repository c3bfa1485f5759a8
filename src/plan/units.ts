// Each parser gives `undefined` for text outside its grammar.

const TRUE_WORDS = ['true', 't', '1', 'y', 'yes', 'on'];
const FALSE_WORDS = ['false', 'f', '0', 'n', 'no', 'off', ''];
const NANOSECONDS = {
  ns: 1n,
  us: 1000n,
  µs: 1000n,
  μs: 1000n,
  ms: 10n ** 6n,
  s: 10n ** 9n,
  m: 60n * 10n ** 9n,
  h: 3600n * 10n ** 9n,
};
const DURATION_PART = /(\d+(?:\.\d*)?|\.\d+)(ns|[uµμ]s|ms|s|m|h)/gy;

export function parseBoolean(text: string): boolean | undefined {
  const word = text.toLowerCase();
  if (TRUE_WORDS.includes(word)) return true;
  return FALSE_WORDS.includes(word) ? false : undefined;
}

/** Go's integer literals: `16`, `0x10`, `0o20`, `020`, `0b10000`, `1_000`. */
export function parseInteger(text: string): bigint | undefined {
  const match = /^([+-]?)(0x(?:_?[\da-f])+|0b(?:_?[01])+|0o(?:_?[0-7])+|0(?:_?[0-7])*|[1-9](?:_?\d)*)$/i.exec(text);
  if (!match?.[2]) return undefined;
  const magnitude = BigInt(match[2].replaceAll('_', '').replace(/^0(?=\d)/, '0o'));
  return match[1] === '-' ? -magnitude : magnitude;
}

/** Bytes. Every suffix is a power of 1024, and a fraction of a byte is dropped. */
export function parseSize(text: string): number | undefined {
  const match = /^\+?(\d+(?:\.\d*)?|\.\d+) ?(?:([kmgtp])i?)?b?$/i.exec(text.trim());
  if (!match?.[1]) return undefined;
  const power = match[2] ? 'kmgtp'.indexOf(match[2].toLowerCase()) + 1 : 0;
  return Number(scale(match[1], 1024n ** BigInt(power)));
}

/** Go's durations, in milliseconds. Rounds up, so that a short span never turns into 0, which means "none". */
export function parseDuration(text: string): number | undefined {
  const nanoseconds = exactNanoseconds(text);
  return nanoseconds === undefined ? undefined : Number((nanoseconds + NANOSECONDS.ms - 1n) / NANOSECONDS.ms);
}

export function parseNanoseconds(text: string): number | undefined {
  const nanoseconds = exactNanoseconds(text);
  return nanoseconds === undefined ? undefined : Number(nanoseconds);
}

function exactNanoseconds(text: string): bigint | undefined {
  let rest = text.replace(/^\+/, '');
  if (rest === '0') return 0n;
  if (rest === '') return undefined;
  let nanoseconds = 0n;
  for (const [part, amount = '', unit] of rest.matchAll(DURATION_PART)) {
    nanoseconds += scale(amount, NANOSECONDS[unit as keyof typeof NANOSECONDS]);
    rest = rest.slice(part.length);
  }
  return rest === '' ? nanoseconds : undefined;
}

export function scale(decimal: string, unit: bigint): bigint {
  const [whole = '', fraction = ''] = decimal.split('.');
  return (BigInt(whole + fraction) * unit) / 10n ** BigInt(fraction.length);
}
