const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatBytes(bytes: number): string {
  let unit = 0;
  while (unit < SIZE_UNITS.length - 1 && bytes >= 1023.95 * 1024 ** unit) unit++;
  return `${(bytes / 1024 ** unit).toFixed(unit === 0 ? 0 : 1)}${SIZE_UNITS[unit]}`;
}

/** A span of time as the flags take it: `500ms`, `1.5s`, `1h30m`. */
export function formatSpan(milliseconds: number): string {
  if (milliseconds < 1000) return `${Number(milliseconds.toPrecision(3))}ms`;
  const tenths = Math.round(milliseconds / 100);
  const parts: [number, string][] = [
    [Math.floor(tenths / 36_000), 'h'],
    [Math.floor(tenths / 600) % 60, 'm'],
    [(tenths % 600) / 10, 's'],
  ];
  return parts.map(([value, unit]) => (value ? value + unit : '')).join('');
}

/** Keeps a server's or a user's text from moving the cursor or starting a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
