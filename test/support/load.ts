import { runLoad } from '../../dist/src/index.js';
import { cleanEnv, FAKE_AWS, SPARE_STATSD } from './loader.ts';

/** Runs a load in this process, which costs half as much as the command. Later flags win. */
export function load(...flags) {
  return loadWith({}, ...flags);
}

export async function loadWith(env, ...flags) {
  const options = { ...SPARE_STATSD, threads: 1 };
  for (const flag of flags.flat()) {
    const [, name, value = true] = /^-([^=]+)(?:=(.*))?$/s.exec(flag);
    options[name] = value;
  }
  const messages = [];
  const run = runLoad(options, { env: cleanEnv({ ...FAKE_AWS, ...env }), onMessage: (text) => messages.push(text) });
  const { totals, exitStatus } = await run.result.catch((error) => {
    throw Object.assign(error, { said: messages.join('\n') });
  });
  return { totals, status: exitStatus, said: messages.join('\n') };
}
