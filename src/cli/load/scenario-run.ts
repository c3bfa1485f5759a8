import { Writable } from 'node:stream';
import { cleanupWarnings } from '../../engine/cleanup/after-run.ts';
import { RunRecord } from '../../engine/records/run-record.ts';
import type { RunContext, RunOutcome } from '../../engine/run.ts';
import type { EmbeddedStore } from '../../engine/setup/choose-store.ts';
import { ExitStatus, messageOf } from '../../errors.ts';
import type { ConfiguredContext } from '../../frontends/config/configured-plan.ts';
import { assignmentOf, type Flags } from '../../frontends/config/keys.ts';
import { LOAD_TABLE } from '../../frontends/flags/load-table.ts';
import { type StageOutcome, scenarioJson, summaryTable, worstStatus } from '../../frontends/scenario/outcome.ts';
import { type PlannedScenario, type PlannedStage, planStages } from '../../frontends/scenario/plan-stages.ts';
import { readScenario } from '../../frontends/scenario/scenario-file.ts';
import { describeBuckets } from '../../plan/bucket.ts';
import { readSettings } from '../../plan/option-table.ts';
import { quote } from '../../plan/user-text.ts';
import { checkResultFile } from '../../sinks/files/result-file.ts';
import { limitFlags } from '../../sinks/terminal/banner.ts';
import { printable, textTable } from '../../text/format.ts';
import type { Io } from '../io.ts';
import { reportFailure } from '../io.ts';
import { withRunContext } from './run-context.ts';
import { SCENARIO_TABLE } from './scenario-options.ts';

/** Runs a stage on this machine or on a fleet. */
export interface StageRunner {
  /** Refuses a stage that it can tell beforehand it could not run. */
  check(stage: PlannedStage): void;
  run(stage: PlannedStage, context: RunContext): Promise<RunOutcome>;
  readonly scope: 'loader' | 'fleet';
}

export async function runScenario(
  { scenario: path, var: assignments, ...flags }: Flags,
  context: ConfiguredContext,
  runner: StageRunner,
  io: Io,
): Promise<ExitStatus> {
  readSettings(LOAD_TABLE, flags);
  const settings = readSettings(SCENARIO_TABLE, { scenario: path, var: assignments });
  const variables = new Map(settings.var.map((word) => assignmentOf(word, '-var size=1MiB')));
  const scenario = await planStages(await readScenario(settings.scenario ?? '', variables), flags, context);
  for (const stage of scenario.stages) {
    stage.locate(() => runner.check(stage));
    const { statsOutput, benchdata, oplog } = stage.plan.files;
    for (const path of [statsOutput, benchdata, oplog]) {
      if (path !== null && path !== '/dev/stdout') await checkResultFile(path, stage.plan);
    }
  }
  for (const note of new Set(scenario.stages.map(({ note }) => note))) if (note) io.stderr.write(`${note}\n`);
  for (const { name, plan } of scenario.stages) {
    for (const warning of cleanupWarnings(plan)) context.warn(`stage ${quote(name)}: ${warning}`);
  }
  if (!scenario.stages.some(({ plan }) => plan.dryRun)) return runStages(scenario, runner, io);

  const rows = scenario.stages.map(({ name, plan }) => [
    name,
    describeBuckets(plan),
    `${plan.load.putPercent}%`,
    String(plan.load.workers),
    plan.cleanup.scope,
    Object.values(limitFlags(plan.limits)).filter(Boolean).join(' '),
  ]);
  const table = textTable([['STAGE', 'BUCKET', 'PUTS', 'WORKERS', 'CLEAN-UP', 'LIMITS'], ...rows]);
  (isJson(scenario) ? io.stderr : io.stdout).write(`${table}Dry run: nothing was contacted.\n`);
  return ExitStatus.done;
}

function isJson({ stages }: PlannedScenario): boolean {
  return stages.some(({ plan }) => plan.stats.json);
}

async function runStages(scenario: PlannedScenario, runner: StageRunner, io: Io): Promise<ExitStatus> {
  const { seed, stages } = scenario;
  const json = isJson(scenario);
  const text = json ? io.stderr : io.stdout;
  const outcomes = stages.map(({ name, loaders }): StageOutcome => ({ name, loaders, status: 'skipped' }));
  const report = (): void => {
    text.write(`\n${summaryTable(outcomes)}Scenario seed: ${seed}\n`);
    if (json) io.stdout.write(scenarioJson(seed, outcomes));
  };
  const exit = (status: number): void => {
    report();
    io.stdout.write('', () => io.exit(status));
  };
  // Each stage's sinks listen for errors on these.
  for (const stream of [io.stdout, io.stderr]) stream.setMaxListeners(0);
  let store: Promise<EmbeddedStore> | undefined;
  const record = new RunRecord(io.env);
  const sharing = (context: RunContext): RunContext => ({
    ...context,
    record,
    async startEmbeddedStore(...args): Promise<EmbeddedStore> {
      store ??= context.startEmbeddedStore(...args);
      return { ...(await store), close: async () => {} };
    },
  });

  const signals = new SignalRelay(io);
  let hasFailed = false;
  for (const [index, stage] of stages.entries()) {
    if ((hasFailed || signals.interrupts > 0) && !stage.always) continue;
    text.write(`${index > 0 ? '\n' : ''}Stage ${index + 1} of ${stages.length}: ${printable(stage.name)}\n`);
    const before = signals.interrupts;
    const chunks: string[] = [];
    const stageIo: Io = { ...io, stdout: json ? collector(chunks) : io.stdout, onSignal: signals.nextStage(), exit };
    const base = { name: stage.name, loaders: stage.loaders };
    // What is reported if a second interrupt ends the process.
    outcomes[index] = { ...base, status: 'interrupted', exitStatus: ExitStatus.couldNotRun };
    const running = withRunContext(stage.plan, stageIo, runner.scope, (context) => runner.run(stage, sharing(context)));
    const ending = await running.then(
      ({ exitStatus, result }) => ({ exitStatus, total: result?.total }),
      (error: unknown) => ({ exitStatus: reportFailure(error, io), error: messageOf(error) }),
    );
    hasFailed ||= ending.exitStatus !== ExitStatus.done;
    const status = signals.interrupts > before ? 'interrupted' : ending.exitStatus ? 'failed' : 'done';
    outcomes[index] = { ...base, ...ending, status, json: chunks.join('') };
  }
  await store?.then(
    (running) => running.close(),
    () => {},
  );
  report();
  const advice = await record.close();
  if (advice) io.stderr.write(`${advice}\n`);
  return worstStatus(outcomes);
}

function collector(chunks: string[]): NodeJS.WriteStream {
  const write = (chunk: Buffer, _: string, done: () => void): void => {
    chunks.push(String(chunk));
    done();
  };
  return new Writable({ write }) as NodeJS.WriteStream;
}

type Signal = Parameters<Io['onSignal']>[0];

/** As in `stopSignal`: npm repeats a Ctrl-C, and the repeat must not stop the clean-up stage that follows. */
const ECHO_MS = 500;

/** Hands signals to the stage that is running, which treats them as a run of its own would. */
export class SignalRelay {
  interrupts = 0;
  private lastAt = Number.NEGATIVE_INFINITY;
  private handlers: [Signal, () => void][] = [];

  constructor(io: Io) {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) io.onSignal(signal, () => this.relay(signal));
  }

  /** Forgets the last stage's handlers, and gives the next its `onSignal`. */
  nextStage(): Io['onSignal'] {
    this.handlers = [];
    const before = this.interrupts;
    return (signal, handler) => {
      this.handlers.push([signal, handler]);
      // The stage was still setting up when the interrupt came.
      if (signal === 'SIGINT' && this.interrupts > before) handler();
    };
  }

  private relay(signal: Signal): void {
    if (signal !== 'SIGHUP') {
      if (performance.now() - this.lastAt < ECHO_MS) return;
      this.lastAt = performance.now();
      this.interrupts++;
    }
    for (const [wanted, handler] of this.handlers) if (wanted === signal) handler();
  }
}
