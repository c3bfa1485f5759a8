import { connect, createServer } from 'node:net';
import { listen } from '../support/servers.ts';

/** A TCP relay to a loopback port, that can be cut. */
export async function relayTo(port) {
  const state = { cut: undefined, bytes: '' };
  const relay = await listen(
    createServer((near) => {
      if (state.cut === 'reset') return near.destroy();
      const far = connect(typeof port === 'function' ? port() : port, '127.0.0.1').on('error', () => {});
      // Bytes that were swallowed leave a gap, so such a connection never comes back.
      let dead = false;
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        from.on('data', (data) => {
          dead ||= state.cut !== undefined;
          if (state.bytes.length < 100_000) state.bytes += data.toString('latin1');
          if (!dead) to.write(data);
        });
        from.on('close', () => (dead && state.cut === 'silence') || to.end());
      }
    }),
    'ws',
  );
  return {
    ...relay,
    seen: () => state.bytes,
    cut(how) {
      state.cut = how;
      if (how === 'reset') for (const socket of relay.sockets) socket.destroy();
    },
    mend: () => Object.assign(state, { cut: undefined }),
  };
}
