import { execPath } from 'node:process';
import type { Environment } from '../../plan/plan.ts';
import { startChild } from './child.ts';
import { type Engine, type Invitation, joinArguments, MAIN_SCRIPT, type Placement, WIND_DOWN_MS } from './engine.ts';

export function localEngine(count: number, env: Environment): Engine {
  const hosts = Array.from({ length: count }, () => undefined);
  return {
    hosts,
    isPrivate: true,
    async start({ url, secrets, onDeath }: Invitation): Promise<Placement> {
      const children = hosts.map((_, index) => {
        const child = startChild(execPath, [MAIN_SCRIPT, ...joinArguments(url, index)], {
          env: { ...env, ...secrets },
        });
        void child.ended.then(({ cause }) => onDeath(index, cause));
        return child;
      });
      return {
        async stop(joined: boolean): Promise<void> {
          await Promise.all(children.map((child) => child.stop(joined ? WIND_DOWN_MS : 0)));
        },
      };
    },
  };
}
