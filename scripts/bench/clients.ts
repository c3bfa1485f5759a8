import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { LoadCase } from './cases.ts';
import { type Cost, measure } from './measure.ts';
import { LOADER, type Rig, WORKERS } from './rig.ts';
import type { Server } from './servers/server.ts';

export interface Sample extends Cost {
  readonly operations: number;
}

export type ClientName = 'loader' | 'traced' | 'aisloader' | 'wrk';
type Client = (rig: Rig, load: LoadCase, server: Server) => Promise<Sample>;
type Totals = Record<string, { count: string; bytes: string; errors: number } | undefined>;

/** The most that headers add to a tar of these cases' files. */
const TAR_GROWTH = 1.2;

function withAisloaderFlags(...program: string[]): Client {
  return async (rig, load, server) => {
    const output = join(rig.dir, 'stats.json');
    await rm(output, { force: true });
    const cost = await measure(
      rig,
      [
        ...program,
        `-numworkers=${WORKERS}`,
        `-duration=${rig.seconds}s`,
        `-minsize=${load.objectSize}`,
        `-maxsize=${load.objectSize}`,
        '-statsdip=127.0.0.1',
        `-statsdport=${rig.statsdPort}`,
        `-stats-output=${output}`,
        '-json',
        '-quiet',
        '-cleanup=false',
        ...server.flags,
        ...load.flags,
      ],
      server.env,
    );
    const totals = (JSON.parse(await readFile(output, 'utf8')) as Totals[]).at(-1)?.[load.operation];
    if (!totals) throw new Error(`its totals have no "${load.operation}"`);
    if (totals.errors > 0) throw new Error(`${totals.errors} operations failed`);
    const operations = Number(totals.count);
    const [bytes, content] = [Number(totals.bytes), operations * load.objectSize];
    if (!(bytes >= content && bytes <= content * (load.inTar ? TAR_GROWTH : 1))) {
      throw new Error(`it reports ${totals.bytes} bytes for ${operations} objects of ${load.objectSize}`);
    }
    return { ...cost, operations };
  };
}

async function wrk(rig: Rig, _load: LoadCase, server: Server): Promise<Sample> {
  if (!server.objectUrl) throw new Error('this server has no object for wrk to read');
  const command = ['wrk', '-t1', `-c${WORKERS}`, `-d${rig.seconds}s`, '--timeout=60s', server.objectUrl];
  const { stdout, ...cost } = await measure(rig, command);
  const errors = /(Socket errors|Non-2xx).*/.exec(stdout);
  if (errors) throw new Error(errors[0]);
  return { ...cost, operations: Number(/(\d+) requests in/.exec(stdout)?.[1]) };
}

export const CLIENTS: Record<ClientName, Client> = {
  loader: withAisloaderFlags(process.execPath, LOADER, '-threads=1'),
  traced: withAisloaderFlags(process.execPath, LOADER, '-threads=1', '-trace-http'),
  aisloader: withAisloaderFlags('aisloader'),
  wrk,
};
