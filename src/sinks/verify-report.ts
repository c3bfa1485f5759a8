import { DATA_MISMATCH } from '../engine/verdict.ts';
import { allOperations, type Snapshot } from '../metrics/snapshot.ts';
import { formatBytes, plural } from '../text/format.ts';

/** Each entry of a batch is a read. */
export interface VerifyReport {
  readonly checked_reads: number;
  readonly checked_bytes: number;
  readonly unchecked_reads: number;
  readonly unchecked_bytes: number;
  readonly mismatches: number;
}

export function verifyReport(total: Snapshot): VerifyReport {
  const { checkedReads = 0, checkedBytes = 0, uncheckedReads = 0, uncheckedBytes = 0 } = total.counters;
  return {
    checked_reads: checkedReads,
    checked_bytes: checkedBytes,
    unchecked_reads: uncheckedReads,
    unchecked_bytes: uncheckedBytes,
    mismatches: allOperations(total).errors[DATA_MISMATCH]?.count ?? 0,
  };
}

export function verifyNotes(total: Snapshot): string[] {
  const report = verifyReport(total);
  const amount = (reads: number, bytes: number): string => `${plural(reads, 'read')} (${formatBytes(bytes)})`;
  const wrong = report.mismatches > 0 ? `, and ${plural(report.mismatches, 'read')} did not` : '';
  const notes = [`-verify: ${amount(report.checked_reads, report.checked_bytes)} matched what was written${wrong}.`];
  if (report.unchecked_reads > 0) {
    notes.push(
      `It could not check ${amount(report.unchecked_reads, report.unchecked_bytes)}; docs/payloads.md lists the causes.`,
    );
  }
  if (report.checked_reads === 0 && (total.counters.foreignReads ?? 0) > 0) {
    notes.push('Nothing matched: perhaps the data was written with another -seed, -compress-ratio or -dedupe-ratio.');
  }
  return notes;
}
