import { once } from 'node:events';
import { setImmediate, setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { LoaderError } from '../../src/errors.ts';
import { MAX_MESSAGE_BYTES, TIMEOUTS } from '../../src/fleet/link/channel.ts';
import { dialLink } from '../../src/fleet/link/dial.ts';
import { Link } from '../../src/fleet/link/link.ts';
import { listenForLinks } from '../../src/fleet/link/listen.ts';
import { relayTo } from './relay.ts';

const QUICK = { pingMs: 50, silenceMs: 600, lossMs: 20_000 };
const TOKEN = 'a-token-for-this-test';

async function pair(handlers = {}, { timeouts = QUICK, dialler = {} } = {}) {
  const common = { token: TOKEN, info: {}, timeouts };
  const sides = { far: undefined };
  const onLink = (link) => {
    sides.far = link;
    link.serve(handlers);
  };
  const listener = await listenForLinks({ ...common, host: '127.0.0.1', port: 0, onLink });
  onTestFinished(() => listener.close());
  const relay = await relayTo(listener.port);
  const near = await dialLink(relay.url, { ...common, onLink: (link) => link.serve(handlers), ...dialler });
  onTestFinished(() => near.close());
  return { near, far: sides.far, relay };
}

test('either side calls the other, and errors keep their hints', async () => {
  const refuse = () => Promise.reject(new LoaderError('no', 'Try again.'));
  const { near, far, relay } = await pair({ double: (n) => 2 * n, refuse });
  expect(await Promise.all([near.call('double', 2), far.call('double', 3), near.call('double', 4)])).toEqual([4, 6, 8]);
  await expect(far.call('refuse')).rejects.toMatchObject({ message: 'no', hint: 'Try again.' });
  await expect(near.call('constructor')).rejects.toThrow(/no method/);
  expect(relay.seen()).not.toContain(TOKEN);
});

test.each([
  [/no answer to "wait" within/, () => ({ timeoutMs: 50 })],
  [/cancelled/, () => ({ signal: AbortSignal.timeout(50) })],
])('%s reaches the handler', async (message, options) => {
  let aborted = false;
  const wait = (_, signal) => once(signal, 'abort').then(() => (aborted = true));
  const { near } = await pair({ wait });
  await expect(near.call('wait', null, options())).rejects.toThrow(message);
  await expect.poll(() => aborted).toBe(true);
});

test('a stream keeps within a window of its reader', async () => {
  let made = 0;
  const { near } = await pair({
    async *endless() {
      for (;;) yield made++;
    },
  });
  for await (const item of near.stream('endless')) {
    if (item < 40) continue;
    await setTimeout(100);
    break;
  }
  expect(made).toBeLessThanOrEqual(40 + 16 + 1);
});

test.each(['reset', 'silence'])('no item is lost or doubled when the socket is cut by %s', async (how) => {
  const { near, far, relay } = await pair({
    async *count(limit) {
      for (let i = 0; i < limit; i++) yield await setImmediate(i);
    },
  });
  async function read(link) {
    const items = [];
    for await (const item of link.stream('count', 300)) {
      if (items.push(item) % 120 !== 0 || link === far) continue;
      relay.cut(how);
      setTimeout(200).then(relay.mend);
    }
    return items;
  }
  const all = Array.from({ length: 300 }, (_, i) => i);
  expect(await Promise.all([read(near), read(far)])).toEqual([all, all]);
  expect(relay.sockets.size).toBeGreaterThan(2);
});

test('both sides give up on a peer that stays silent', async () => {
  const { near, far, relay } = await pair(
    { never: () => new Promise(() => {}) },
    { timeouts: { ...QUICK, lossMs: 1500 } },
  );
  const call = near.call('never');
  relay.cut('silence');
  await expect(call).rejects.toThrow(/nothing was heard for 1.5s/);
  expect((await far.ended).message).toMatch(/nothing was heard/);
});

test.each([
  [{ token: 'another' }, /token is wrong/],
  [{ version: '0.0.0' }, /versions differ, "0.0.0"/],
])('%j is refused', async (dialler, message) => {
  await expect(pair({}, { dialler })).rejects.toThrow(message);
});

test('a message past the limit is refused by the sender, and ends the link at the receiver', async () => {
  const { near, far } = await pair({ echo: (text) => text });
  const huge = 'x'.repeat(MAX_MESSAGE_BYTES);
  await expect(near.call('echo', huge)).rejects.toThrow(/larger than 4.0MiB/);
  expect(await near.call('echo', 'still up')).toBe('still up');
  near.channel.socket.send(`${huge}x`);
  expect((await far.ended).message).toMatch(/larger than 4.0MiB/);
});

test('no frame makes a link throw', async () => {
  const type = fc.constantFrom('call', 'cancel', 'credit', 'item', 'end', 'fail');
  const fields = {
    type,
    id: fc.oneof(fc.nat(3), fc.jsonValue()),
    method: fc.jsonValue(),
    items: fc.jsonValue(),
    message: fc.jsonValue(),
  };
  const frame = fc.oneof(
    fc.string(),
    fc.json(),
    fc.tuple(fc.nat(1), fc.oneof(fc.record(fields), fc.jsonValue())).map(JSON.stringify),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(frame), async (frames) => {
      const link = new Link(TIMEOUTS);
      const outcome = link.call('any').then(
        () => undefined,
        (error) => error,
      );
      for (const text of frames) link.channel.onFrame(Buffer.from(text));
      link.close();
      expect((await outcome) ?? new LoaderError('answered')).toBeInstanceOf(LoaderError);
    }),
    { numRuns: 500 },
  );
});
