import { execPath } from 'node:process';
import type { Environment } from '../../plan/plan.ts';
import { startChild } from './child.ts';
import {
  type JoinSettings,
  joinArguments,
  type LaunchMethod,
  MAIN_SCRIPT,
  type StartedLoaders,
  WIND_DOWN_MS,
} from './method.ts';

export function localMethod(count: number, env: Environment): LaunchMethod {
  const hosts = Array.from({ length: count }, () => undefined);
  return {
    hosts,
    isPrivate: true,
    async start({ url, secrets, onDeath }: JoinSettings): Promise<StartedLoaders> {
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
