import { setFlagsFromString } from 'node:v8';
import { Controls } from '../engine/controls.ts';
import type { Sink } from '../engine/sink.ts';
import { ExitStatus } from '../errors.ts';
import { buildPlan } from '../plan/build-plan.ts';
import { parseCommandLine } from '../plan/command-line.ts';
import { loaderIdentity } from '../plan/naming.ts';
import { readSettings } from '../plan/option-table.ts';
import { LOAD_TABLE } from '../plan/options/load.ts';
import type { Plan } from '../plan/plan.ts';
import type { Io } from './io.ts';
import { answer } from './request.ts';
import { stopSignal } from './signals.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, asks } = parseCommandLine(LOAD_TABLE, args);
  if (asks) return answer(asks, LOAD_TABLE, io);
  const settings = readSettings(LOAD_TABLE, flags);
  if (settings.getloaderid) {
    io.stdout.write(`0x${loaderIdentity(settings).id.toString(16)}\n`);
    return ExitStatus.done;
  }
  const warn = (text: string): void => void io.stderr.write(`Warning: ${text}\n`);
  return runLoad(buildPlan(flags, { env: io.env, cores: io.cores, warn }), io);
}

async function runLoad(plan: Plan, io: Io): Promise<ExitStatus> {
  const { env, stdout, stderr, hostname } = io;
  let sinks: readonly Sink[] | undefined;
  const controls = new Controls(plan.stats.trace);
  io.onSignal('SIGHUP', () => {
    const text = `Detailed latency info is ${controls.toggleTracing() ? 'enabled' : 'disabled'}`;
    if (sinks === undefined) stderr.write(`${text}\n`);
    for (const sink of sinks ?? []) sink.say?.('notice', text);
  });
  const notice = 'Stopping: finishing the requests in flight. Interrupt again to exit at once.';
  const signal = stopSignal(io, notice, () => controls.abandon());
  // undici parses in WebAssembly. Optimising that takes 35 MiB and more CPU than the few calls around a load need.
  setFlagsFromString('--no-wasm-tier-up');
  setFlagsFromString('--no-wasm-dynamic-tiering');
  const [{ openSinks }, { runPlan }] = await Promise.all([import('../sinks/open.ts'), import('../engine/run.ts')]);
  sinks = await openSinks(plan, { stdout, stderr, hostname, env });
  const { exitStatus } = await runPlan(plan, {
    env,
    sinks,
    signal,
    controls,
    startEmbeddedStore: async (...args) => (await import('../store/embedded.ts')).startEmbeddedStore(...args),
  });
  return exitStatus;
}
