import { basename } from 'node:path';
import { isRecord } from '../backends/record.ts';
import type { Snapshot } from '../metrics/snapshot.ts';
import { quote } from '../plan/quote.ts';
import { BENCHDATA_VERSION } from '../sinks/benchdata-format.ts';
import type { TotalsReport } from '../sinks/report.ts';
import { END, HEAD, TICK } from './benchdata-shapes.ts';
import { type Filters, filterTick, isEndpoint, noSuchEndpoint, requireWholeSeconds } from './filters.ts';
import type { RunFile } from './run-file.ts';
import type { SavedRun } from './saved-run.ts';
import { RunBuilder, Steadiness } from './segmenter.ts';
import { parseJson, type Shape, whole } from './shape.ts';

const LOST_LOADER = 'The fleet lost a loader, so the seconds after that had fewer workers.';

/** Reads our own format. The ticks stream, and what follows them is known once they are through. */
export class BenchdataReader {
  settings: Readonly<Record<string, string>> = {};
  notes: readonly string[] = [];
  reported: TotalsReport | null = null;
  cutShort = true;
  private readonly file: RunFile;
  private readonly records = this.readRecords();
  private line = 0;

  constructor(file: RunFile) {
    this.file = file;
  }

  async readHead(): Promise<this> {
    const head = (await this.records.next()).value;
    if (!head) throw this.file.refusal('is cut short, before its first whole line');
    if (whole(head.version) === undefined && Number(head.version) > BENCHDATA_VERSION) {
      const fault = `is in version ${head.version} of the format, and this loader reads up to ${BENCHDATA_VERSION}`;
      throw this.file.refusal(fault, 'Read it with a newer loader.');
    }
    if (head.version !== BENCHDATA_VERSION) throw this.file.lineRefusal(this.line, 'has no valid version');
    const { settings, notes = [] } = this.checked<Pick<SavedRun, 'settings'> & { notes?: string[] }>(HEAD, head);
    this.settings = settings;
    this.notes = notes;
    return this;
  }

  async *ticks(): AsyncGenerator<Snapshot, void> {
    let reachedMs = 0;
    for await (const record of this.records) {
      if (!this.cutShort || 'format' in record) {
        throw this.file.lineRefusal(this.line, 'belongs to another run', 'To join runs, use "loader merge".');
      }
      if ('end' in record) {
        this.reported = this.checked<{ totals?: TotalsReport }>(END, record.end).totals ?? null;
        this.cutShort = false;
      } else if ('tick' in record) {
        const tick = this.checked<Snapshot>(TICK, record.tick);
        if (tick.startMs < reachedMs - 1) throw this.file.lineRefusal(this.line, 'goes back in time');
        reachedMs = tick.endMs;
        yield tick;
      }
    }
  }

  private checked<Value>(shape: Shape, value: unknown): Value {
    const fault = shape(value);
    if (fault === undefined) return value as Value;
    throw this.file.lineRefusal(this.line, `is damaged${fault && `, at ${quote(fault)}`}`);
  }

  /** A broken line is where the file was cut, unless more follows it. */
  private async *readRecords(): AsyncGenerator<Readonly<Record<string, unknown>>, void> {
    let broken = 0;
    for (let lines = await this.file.next(); lines; lines = await this.file.next()) {
      for (const line of lines) {
        this.line++;
        if (line.trim() === '') continue;
        if (broken) throw this.file.lineRefusal(broken, 'is damaged: it is not a JSON object');
        const record = parseJson(line);
        if (isRecord(record)) yield record;
        else broken = this.line;
      }
    }
  }
}

export async function readBenchdata(file: RunFile, filters: Filters): Promise<SavedRun> {
  requireWholeSeconds(filters);
  const reader = await new BenchdataReader(file).readHead();
  const { settings } = reader;
  const builder = new RunBuilder({ name: basename(file.path), source: 'benchdata', settings }, filters.segmentMs);
  const steadiness = new Steadiness();
  const endpoints = new Set((settings.endpoints ?? settings.endpoint ?? '').split(','));
  // A run with one endpoint keeps no figures by endpoint, as they would repeat the whole.
  const isAll = endpoints.size === 1 && isEndpoint(settings.endpoint ?? '', filters.endpoint ?? '');
  const { kind, endpoint, skipMs = 0 } = isAll ? { ...filters, endpoint: undefined } : filters;
  let fromMs: number | undefined;
  for await (const tick of reader.ticks()) {
    fromMs ??= tick.startMs + skipMs;
    const steady = steadiness.next(tick);
    if (endpoint !== undefined) for (const name of Object.keys(tick.byEndpoint ?? {})) endpoints.add(name);
    if (tick.startMs > fromMs - 0.01) builder.add(filterTick(tick, { kind, endpoint }), steady);
  }
  if (endpoint !== undefined && ![...endpoints].some((name) => isEndpoint(name, endpoint))) {
    throw noSuchEndpoint(endpoint, endpoints);
  }
  const { reported, cutShort, notes } = reader;
  return builder.build({ reported, cutShort, notes: [...notes, ...(reported?.partial ? [LOST_LOADER] : [])] });
}
