import { basename } from 'node:path';
import type { Snapshot } from '../../metrics/snapshot.ts';
import type { RunFile } from '../run-file.ts';
import { isWholeSecond, Steadiness } from '../segmenter.ts';
import { LogSummary } from '../warp/log-summary.ts';
import { BenchdataReader } from './reader.ts';

/** A run as its whole seconds, in order. Their counters alone tell when all its workers were busy. */
export interface MergeSource {
  readonly name: string;
  readonly settings: Readonly<Record<string, string>>;
  readonly notes: readonly string[];
  readonly seconds: AsyncIterator<Snapshot, void>;
  /** Known once the seconds are through. */
  warnings(): readonly string[];
}

type Marked = { readonly tick: Snapshot; readonly steady: boolean };

export async function openSource(file: RunFile): Promise<MergeSource> {
  const name = basename(file.path);
  const format = await file.format();
  if (format === 'warp-aggregate') {
    throw file.refusal("holds warp's aggregates, which have no latencies to merge", 'Run warp with --full.');
  }
  if (format === 'benchdata') {
    const reader = await new BenchdataReader(file).readHead();
    const warnings = (): readonly string[] => reader.reported?.warnings ?? reader.warnings;
    return {
      name,
      settings: reader.settings,
      notes: reader.notes,
      seconds: wholeSeconds(savedTicks(reader)),
      warnings,
    };
  }
  const log = await new LogSummary(file, { detailed: true }).read();
  const phases = log.phases.length > 1 ? [`${name} ran in phases, and only the last is here.`] : [];
  return {
    name,
    settings: log.settings,
    notes: [...log.notes, ...phases],
    seconds: wholeSeconds(lastPhase(log)),
    warnings: () => [],
  };
}

async function* savedTicks(reader: BenchdataReader): AsyncGenerator<Marked, void> {
  const steadiness = new Steadiness();
  for await (const tick of reader.ticks()) yield { tick, steady: steadiness.next(tick) };
}

/** warp logs the uploads that come before a benchmark, and a saved run has one window for all its kinds. */
function* lastPhase(log: LogSummary): Generator<Marked, void> {
  const fromMs = log.rows.clock.toMs(log.phases.at(-1)?.start ?? 0);
  for (const { tick, busy } of log.ticks()) if (tick.startMs >= fromMs) yield { tick, steady: busy !== undefined };
}

/** Every unsteady second is marked, as the one in which a worker left may fall outside the shared time. */
async function* wholeSeconds(ticks: Iterable<Marked> | AsyncIterable<Marked>): AsyncGenerator<Snapshot, void> {
  let wasSteady = false;
  for await (const { tick, steady } of ticks) {
    wasSteady ||= steady;
    if (!isWholeSecond(tick)) continue;
    const { workersStarting = 1, workersLeft = 1, ...counters } = tick.counters;
    const mark = wasSteady ? { workersLeft } : { workersStarting };
    yield { ...tick, counters: { ...counters, ...(!steady && mark) } };
  }
}
