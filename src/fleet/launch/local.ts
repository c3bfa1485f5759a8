import { ownCommand } from '../../installation.ts';
import type { Environment } from '../../plan/plan.ts';
import { startChild } from './child.ts';
import { type JoinSettings, joinArguments, type LaunchMethod, SHUTDOWN_MS, type StartedLoaders } from './method.ts';

export function localMethod(count: number, env: Environment): LaunchMethod {
  const hosts = Array.from({ length: count }, () => undefined);
  return {
    hosts,
    isPrivate: true,
    async start({ url, secrets, onExit }: JoinSettings): Promise<StartedLoaders> {
      const [program, ...args] = ownCommand();
      const children = hosts.map((_, index) => {
        const child = startChild(program, [...args, ...joinArguments(url, index)], {
          env: { ...env, ...secrets },
        });
        void child.ended.then(({ cause }) => onExit(index, cause));
        return child;
      });
      return {
        async stop(joined: boolean): Promise<void> {
          await Promise.all(children.map((child) => child.stop(joined ? SHUTDOWN_MS : 0)));
        },
      };
    },
  };
}
