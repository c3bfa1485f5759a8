import { formatOf } from '../../../archive/format.ts';
import type { BucketApi, Opening, StoredItem } from '../../backends/backend.ts';
import { Payloads } from '../../workload/payload.ts';
import { isPacked, isTar, TAR_OPENING } from '../../workload/shard-match.ts';
import type { RecordedLoad } from '../records/format.ts';

/** Fewer bytes than this could match by chance. */
const FEWEST_BYTES = 8;

/** `unknown`: it cannot be read, or it is an archive, or too small to tell. */
export type Finding = 'same' | 'other' | 'absent' | 'unknown';

/** Tells from an object's first bytes whether a load's seed made it. */
export class ContentCheck {
  private payloads: Payloads | undefined;

  constructor(
    private readonly bucket: BucketApi,
    private readonly contents: RecordedLoad['contents'],
  ) {}

  /** Each item, with what was found. One that came with no time gets the reply's. */
  async of(items: readonly StoredItem[]): Promise<[StoredItem, Finding][]> {
    const openings = items.length > 0 ? await this.bucket.openings(items, TAR_OPENING) : [];
    return items.map((item, i) => {
      const opening = openings[i] ?? 'unreadable';
      const timeMs = item.timeMs ?? (typeof opening === 'string' ? undefined : opening.timeMs);
      return [{ ...item, timeMs }, this.judge(item.name, opening)];
    });
  }

  private judge(name: string, opening: Opening): Finding {
    if (typeof opening === 'string') return opening === 'absent' ? opening : 'unknown';
    const bytes = Buffer.from(opening.bytes, 'base64');
    if (isTar(bytes) || isPacked(formatOf(name), bytes)) return 'unknown';
    const { seed, compress_ratio: compressRatio, dedupe_ratio: dedupeRatio } = this.contents;
    this.payloads ??= new Payloads(seed, { compressRatio, dedupeRatio });
    const payload = this.payloads.of(name, opening.size);
    if (bytes.length > 0 && !bytes.equals(payload.view(0, bytes.length))) return 'other';
    return bytes.length < FEWEST_BYTES ? 'unknown' : 'same';
  }
}
