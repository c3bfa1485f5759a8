import type { Narrator, Sink } from '../engine/sink.ts';
import { codeOf, LoaderError, messageOf } from '../errors.ts';
import type { Environment, Plan, Stats } from '../plan/plan.ts';
import { jsonSink } from './json.ts';
import { messageSink } from './messages.ts';
import { oplogSink } from './oplog.ts';
import type { Outlet, OutputStream } from './outlet.ts';
import { progressSink } from './progress.ts';
import { checkResultFile, resultFileSink } from './result-file.ts';
import { Screen, unpainted } from './screen.ts';
import { type Source, sourceName, sourceOf } from './source.ts';
import { statsdSink } from './statsd.ts';
import { StatsdChannel } from './statsd-channel.ts';
import { tableSink } from './table.ts';

export interface SinkIo {
  readonly stdout: OutputStream;
  readonly stderr: OutputStream;
  readonly hostname: string;
  readonly env: Environment;
}

/** The sinks that a plan asks for, in the order to call them. Nothing is created or held open until `start`. */
export async function openSinks(plan: Plan, io: SinkIo, scope: 'loader' | 'fleet' = 'loader'): Promise<Sink[]> {
  const { json, quiet } = plan.stats;
  const path = plan.files.statsOutput === '/dev/stdout' ? null : plan.files.statsOutput;
  if (path !== null) await checkResultFile(path, plan);

  const screen = new Screen(io.stdout, io.stderr, io.env);
  const channel = json ? 'stderr' : 'stdout';
  const messages = messageSink(screen, quiet ? null : channel);
  const voice = voiceOfSinks();
  const warn = (text: string): void => voice.say('warning', text);
  const jsonOnStdout = json && path === null;
  const sinks: Sink[] = [progressSink(screen), messages, { attach: voice.attach }];
  if (jsonOnStdout) sinks.push(jsonSink((text: string): void => screen.print('stdout', text)));
  const table = tableSink((text: string): void => screen.print(channel, text), {
    paint: screen.painter(channel),
    banner: !quiet,
    fleet: scope === 'fleet',
    // Rows in among the JSON would make both hard to read.
    intervals: !(jsonOnStdout && io.stdout.isTTY),
  });
  // The banner comes before the JSON opens, and the totals after it closes.
  sinks.unshift({ start: table.start });
  sinks.push({ ...table, start: undefined });

  const source = sourceOf(plan, io.hostname);
  // The dashboards add up `aisloader.*`, which a fleet sends for each loader.
  const [prefix, sender] = scope === 'fleet' ? ['loaderfleet', null] : ['aisloader', source];
  sinks.push(await openStatsd(plan.stats, prefix, sender, warn));

  // Last, as only these can throw.
  if (path === null) sinks.push({ finish: (): Promise<void> => checkStdout(screen.stdout) });
  else sinks.push(resultFileSink(path, json ? jsonSink : plainTable, warn));
  if (plan.files.oplog !== null) {
    await checkResultFile(plan.files.oplog, plan);
    sinks.push(resultFileSink(plan.files.oplog, oplogSink, warn));
  }
  if (plan.files.benchdata !== null) {
    const { benchdataSink } = await import('./benchdata.ts');
    sinks.push(await benchdataSink(plan.files.benchdata, plan, warn));
  }
  if (plan.stats.serverProfiles.length > 0) {
    const { start, finish } = await (await import('./server-profile.ts')).serverProfileSink(plan, io.env, voice.say);
    // A refusal must come before any file is replaced, and the download after all are safe.
    sinks.unshift({ start });
    sinks.push({ finish });
  }
  if (plan.stats.prometheus) {
    // The results are safe by the time that this one waits for its last scrape.
    const { prometheusSink } = await import('./prometheus.ts');
    const inform = (text: string): void => messages.say('info', text);
    sinks.push(
      await prometheusSink(plan.stats.prometheus, { loader: scope === 'fleet' ? 'fleet' : sourceName(source), inform }),
    );
  }
  return sinks;
}

export async function openStatsd(
  stats: Stats,
  prefix: string,
  source: Source | null,
  warn: (text: string) => void,
): Promise<Sink> {
  const channel = new StatsdChannel(stats.statsd, warn);
  if (stats.statsd.probe) await channel.probe();
  return statsdSink(stats, { channel, prefix, source });
}

/** Sinks speak through the run, so that their warnings join its list. */
function voiceOfSinks(): Pick<Narrator, 'say'> & Required<Pick<Sink, 'attach'>> {
  let run: Narrator | undefined;
  return {
    say: (level, text): void => run?.say(level, text),
    attach(narrator: Narrator): void {
      run = narrator;
    },
  };
}

function plainTable(write: (text: string) => void): Sink {
  return tableSink(write, { paint: unpainted, banner: false, intervals: true, allWarnings: true });
}

/** With `> FILE`, standard output is the result file. A reader that is slow, or has left as `head` does, is no fault. */
async function checkStdout(stdout: Outlet): Promise<void> {
  await stdout.settled(200);
  if (!stdout.failure || ['EPIPE', 'ECONNRESET'].includes(codeOf(stdout.failure) ?? '')) return;
  throw new LoaderError(`cannot write to standard output: ${messageOf(stdout.failure)}`, 'The results are incomplete.');
}
