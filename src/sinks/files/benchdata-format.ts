import type { SettingChange } from '../../engine/sink.ts';
import type { Snapshot } from '../../metrics/snapshot.ts';
import type { TotalsReport } from '../json/report.ts';

export const BENCHDATA_FORMAT = 'loader-benchdata';
export const BENCHDATA_VERSION = 1;

/** A saved run is lines of JSON, so that every line that reached the disk stands without the rest. */
export function headLine(settings: Readonly<Record<string, string>>, notes: readonly string[] = []): string {
  return `${JSON.stringify({ format: BENCHDATA_FORMAT, version: BENCHDATA_VERSION, settings, notes })}\n`;
}

export function tickLine(tick: Snapshot): string {
  return `${JSON.stringify({ tick })}\n`;
}

export function warningLine(warning: string): string {
  return `${JSON.stringify({ warning })}\n`;
}

export function changeLine(change: SettingChange): string {
  return `${JSON.stringify({ change })}\n`;
}

/** A merged run has no totals of its own. */
export function endLine(totals: TotalsReport | null): string {
  return `${JSON.stringify({ end: { totals } })}\n`;
}
