import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../errors.ts';
import type { Environment } from '../../../plan/plan.ts';
import { causeOf, outputOf, withLine } from '../child.ts';
import type { JoinSettings, LaunchMethod, StartedLoaders } from '../method.ts';
import { type Job, manifest, RUN_LABEL } from './manifest.ts';

const POLL_MS = 2000;
const FATAL_REASONS = /^(ImagePullBackOff|ErrImageNeverPull|InvalidImageName|CreateContainer(Config)?Error)$/;

interface Remark {
  readonly reason?: string;
  readonly message?: string;
  readonly exitCode?: number;
}

interface Pod {
  readonly metadata: { readonly annotations?: Readonly<Record<string, string>> };
  readonly spec: { readonly nodeName?: string };
  readonly status: Remark & {
    readonly phase?: string;
    readonly containerStatuses?: readonly { readonly state?: { waiting?: Remark; terminated?: Remark } }[];
  };
}

export function kubernetesMethod(job: Job, env: Environment): LaunchMethod {
  const scope = job.namespace ? [`--namespace=${job.namespace}`] : [];
  const kubectl = (args: string[], more: { input?: string; signal?: AbortSignal } = {}): Promise<string> =>
    outputOf(['kubectl', ...args, ...scope], { env, failure: `kubectl ${args[0]} failed`, ...more });

  async function watch(name: string, { onExit, logger }: JoinSettings, signal: AbortSignal): Promise<void> {
    const query = ['get', 'pods', `--selector=${RUN_LABEL}=${name}`, '--field-selector=status.phase!=Running'];
    let hasWarned = false;
    while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
      try {
        for (const pod of JSON.parse(await kubectl([...query, '--output=json'], { signal })).items as Pod[]) {
          const index = Number(pod.metadata.annotations?.['batch.kubernetes.io/job-completion-index']);
          const trouble = failureOf(pod);
          if (trouble) onExit(index, trouble, pod.spec.nodeName);
        }
      } catch (error) {
        if (!hasWarned && !signal.aborted) logger.say('warning', `Cannot watch the pods: ${messageOf(error)}`);
        hasWarned = true;
      }
    }
  }

  async function start(joinSettings: JoinSettings): Promise<StartedLoaders> {
    const { url, secrets, logger, signal } = joinSettings;
    const name = `loader-${randomBytes(4).toString('hex')}`;
    const objects = [`job/${name}`, `secret/${name}`];
    const remove = (): Promise<string> => kubectl(['delete', ...objects, '--ignore-not-found', '--cascade=foreground']);
    try {
      // Not `apply`, which would copy the Secret into an annotation.
      await kubectl(['create', '--filename=-'], { input: manifest(job, name, url, secrets), signal });
    } catch (error) {
      await remove().catch(() => {});
      throw error;
    }
    logger.say('info', `Created the Job ${name}. Its pods dial ${url}.`);
    const watching = new AbortController();
    const tasks = Promise.all([
      watch(name, joinSettings, watching.signal),
      tieSecretToJob(name).catch((error: unknown) =>
        logger.say('warning', `If the composer is killed, the Secret ${name} will stay: ${messageOf(error)}`),
      ),
    ]);
    return {
      async stop(): Promise<void> {
        watching.abort();
        await tasks;
        await remove().catch((error: unknown) =>
          logger.say('warning', `${messageOf(error)}. Run: kubectl delete ${[...objects, ...scope].join(' ')}`),
        );
      },
    };
  }

  async function tieSecretToJob(name: string): Promise<void> {
    const uid = await kubectl(['get', `job/${name}`, '--output=jsonpath={.metadata.uid}']);
    const patch = { metadata: { ownerReferences: [{ apiVersion: 'batch/v1', kind: 'Job', name, uid }] } };
    await kubectl(['patch', `secret/${name}`, '--type=merge', `--patch=${JSON.stringify(patch)}`]);
  }

  return { hosts: Array.from({ length: job.count }, () => undefined), isPrivate: false, start };
}

function failureOf({ status }: Pod): string | undefined {
  const { waiting, terminated } = status.containerStatuses?.[0]?.state ?? {};
  const remark = ({ reason, message }: Remark): string => [reason, message].filter(Boolean).join(': ');
  if (terminated) {
    const words = (terminated.message ?? terminated.reason ?? '').split('\n').reduce(withLine, '');
    return causeOf(terminated.exitCode ?? null, words);
  }
  if (waiting && FATAL_REASONS.test(waiting.reason ?? '')) return remark(waiting);
  return status.phase === 'Failed' ? remark(status) || 'its pod failed' : undefined;
}
