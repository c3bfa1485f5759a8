export const ARCHIVE_FORMATS = ['.tar', '.tgz', '.tar.gz', '.zip', '.tar.lz4'] as const;

export type ArchiveFormat = (typeof ARCHIVE_FORMATS)[number];

/** An archive that is damaged, cut short or of a kind that cannot be read, or a file that no archive can hold. */
export class ArchiveError extends Error {
  override readonly name = 'ArchiveError';
}

export function formatOf(name: string): ArchiveFormat | undefined {
  return ARCHIVE_FORMATS.find((format) => name.endsWith(format));
}

/** Splits SHARD/FILE as AIStore does: the formats are tried in order, each at its first place in the name. */
export function splitShardPath(name: string): { shard: string; file: string } | undefined {
  for (const format of ARCHIVE_FORMATS) {
    const at = name.indexOf(`${format}/`);
    if (at < 0) continue;
    const end = at + format.length;
    return end + 1 < name.length ? { shard: name.slice(0, end), file: name.slice(end + 1) } : undefined;
  }
  return undefined;
}
