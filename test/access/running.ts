import { cleanEnv, SPARE_STATSD } from '../support/loader.ts';

// Load threads start from compiled code.
const { runLoad } = await import(new URL('../../dist/src/index.js', import.meta.url).href);

const TINY = { numworkers: 1, minsize: '10', maxsize: '10', cleanup: 'false' };

/** A load in this process. `failure` is the message and hint of its refusal. */
export async function runHere(options, env = {}, signal = undefined, hear = (_text) => {}) {
  const messages = [];
  const settings = { env: cleanEnv(env), signal, onMessage: (text) => messages.push(text) && hear(text) };
  const outcome = await runLoad({ ...SPARE_STATSD, ...TINY, ...options }, settings).result.catch((error) => {
    if (error.name !== 'LoaderError') throw error;
    return { failure: `${error.message} | ${error.hint}` };
  });
  return { ...outcome, said: messages.join('\n') };
}
