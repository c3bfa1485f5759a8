import { ExitStatus, LoaderError, messageOf, usageError } from '../../src/errors.ts';
import { plural } from '../../src/text/format.ts';
import { LOAD_CASES, type LoadCase } from './cases.ts';
import { COMPARISONS, comparisonTable } from './hand-written.ts';
import { loadTables } from './load-tables.ts';
import { describeHardware, onPath, openRig, type Rig, WORKERS } from './rig.ts';
import { type LoadResult, runLoad } from './run-load.ts';
import { STUDIES } from './studies/all.ts';

const USAGE = 'Usage: npm run bench -- [-only=REGEX] [-rounds=5] [-seconds=10]';

interface Options {
  only: RegExp;
  rounds: number;
  seconds: number;
}

function parseOptions(args: readonly string[]): Options {
  const options = { only: /./, rounds: 5, seconds: 10 };
  for (const arg of args) {
    const [, name, value = ''] = /^--?(\w+)=(.*)$/.exec(arg) ?? [];
    if (name === 'only') options.only = new RegExp(value, 'i');
    else if ((name === 'rounds' || name === 'seconds') && /^[1-9]\d{0,2}$/.test(value)) options[name] = Number(value);
    else throw usageError(`Cannot use ${arg}. Rounds and seconds are from 1 to 999.`, USAGE);
  }
  return options;
}

function available(load: { name: string }, program: string): boolean {
  if (!onPath(program)) console.error(`${load.name}: skipping what needs ${program}, which is not on PATH`);
  return onPath(program);
}

async function runLoads(rig: Rig, loads: readonly LoadCase[], rounds: number): Promise<LoadResult[]> {
  const results: LoadResult[] = [];
  for (const load of loads) {
    if (!load.needs.every((program) => available(load, program))) continue;
    const peers = load.peers.filter((peer) => peer === 'traced' || available(load, peer));
    results.push(await runLoad(rig, load, ['loader', ...peers], rounds));
  }
  return results;
}

function describeMethod({ rounds, seconds }: Options): string {
  return `${describeHardware()}.

The median of ${plural(rounds, 'round')} of ${seconds} s, with the least and the greatest in brackets. Clients take turns on one core, with ${WORKERS} workers and one loader thread; servers have another core. CPU time is user plus system time of the client's whole process tree, start-up included. A run with an error, or whose count the server does not confirm, is no result.
`;
}

async function main(): Promise<void> {
  const options = parseOptions(process.argv.slice(2));
  const loads = LOAD_CASES.filter(({ name }) => options.only.test(name));
  const comparisons = COMPARISONS.filter(({ name }) => options.only.test(name));
  const studies = STUDIES.filter(({ name }) => options.only.test(name));
  if (loads.length + comparisons.length + studies.length === 0) {
    const names = new Set([...LOAD_CASES, ...STUDIES, ...COMPARISONS].map(({ name }) => name));
    throw usageError(`No case matches ${options.only}. The cases are:`, [...names].join('\n'));
  }
  const interrupt = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interrupt.abort(new Error('Interrupted.')));
  const rig = await openRig(options.seconds, interrupt.signal);
  try {
    const results = await runLoads(rig, loads, options.rounds);
    console.log([describeMethod(options), ...loadTables(results)].join('\n'));
    if (results.some(({ samples }) => [...samples.values()].includes('failed'))) {
      process.exitCode = ExitStatus.failedOperations;
    }
    for (const study of studies) {
      if (study.needs.every((program) => available(study, program))) console.log(await study.run(rig, options.rounds));
    }
  } finally {
    await rig.close();
  }
  if (comparisons.length > 0) console.log(comparisonTable(comparisons, options.rounds));
}

await main().catch((error: unknown) => {
  const known = error instanceof LoaderError ? error : new LoaderError(messageOf(error));
  console.error([known.message, known.hint ?? ''].join('\n').trim());
  process.exitCode = known.exitStatus;
});
