import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Job } from 'kubernetes-models/batch/v1';
import { Secret } from 'kubernetes-models/v1';
import { expect, test, vi } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { parseRun, runLoader, startLoader } from '../support/loader.ts';
import { numbered, recordingServer } from '../support/servers.ts';
import { launch, STATSD_FLAGS, scratch, TOKEN } from './launching.ts';

/** A kubectl that notes its arguments and what it is to create, and lists these pods. */
function fakeKubectl(pods = []) {
  const directory = scratch();
  const script = `#!/bin/sh
cd "$(dirname "$0")"; echo "$*" >>calls
case "$1 $2" in
  create*) cat >partial && mv partial manifest ;;
  "get pods") cat pods ;;
  get*) echo some-uid ;;
esac`;
  writeFileSync(join(directory, 'kubectl'), script, { mode: 0o755 });
  writeFileSync(join(directory, 'pods'), JSON.stringify({ items: pods }));
  const read = (name) => readFileSync(join(directory, name), 'utf8');
  const created = () => vi.waitUntil(() => existsSync(join(directory, 'manifest')), { timeout: 30_000 });
  return { env: { PATH: `${directory}:${process.env.PATH}` }, read, created };
}

function validated(yaml) {
  const [secret, job] = parseAllDocuments(yaml).map((document) => document.toJS());
  new Secret(secret).validate();
  new Job(job).validate();
  return { secret, job };
}

test("-print shows a Job that passes Kubernetes' schema, and no secret", async () => {
  const flags = ['-kubernetes=3', '-image=example/loader:1', '-namespace=no', '-advertise=composer:7762', '-print'];
  const { stdout } = await runLoader(['compose', ...flags], { env: TOKEN });
  const { job } = validated(stdout);
  expect(job.spec).toMatchObject({ completionMode: 'Indexed', completions: 3, parallelism: 3 });
  expect(stdout).toContain('-composer=ws://composer:7762');
  // Kubernetes reads YAML 1.1, where a bare `no` is false.
  expect(stdout).toContain('namespace: "no"');
  expect(stdout).not.toContain(TOKEN.LOADER_FLEET_TOKEN);
  expect(() => validated(stdout.replace('completions: 3', 'completions: three'))).toThrow(/completions/);
});

test("the Job's command, run for each index, completes a run", async () => {
  const kubectl = fakeKubectl();
  const names = numbered(30);
  const server = await recordingServer({ names });
  const launching = ['-kubernetes=3', '-image=loader', '-listen=127.0.0.1:0'];
  const load = [...server.flags, ...STATSD_FLAGS, '-epochs=1', '-numworkers=1', '-threads=1', '-json'];
  const composer = startLoader(['compose', ...launching, '--', ...load], { env: kubectl.env });
  await kubectl.created();
  const { secret, job } = validated(kubectl.read('manifest'));
  const [{ command, envFrom }] = job.spec.template.spec.containers;
  expect([command[0], envFrom]).toEqual(['loader', [{ secretRef: { name: secret.metadata.name } }]]);
  const pods = ['0', '1', '2'].map((JOB_COMPLETION_INDEX) =>
    runLoader(command.slice(1), { env: { ...secret.stringData, JOB_COMPLETION_INDEX } }),
  );

  const { status, totals } = parseRun(await composer.done);
  expect([status, Number(totals.get.count)]).toEqual([0, 30]);
  expect(server.namesOf('GET').sort()).toEqual(names.toSorted());
  expect((await Promise.all(pods)).map((pod) => pod.status)).toEqual([0, 0, 0]);
  const { name } = job.metadata;
  expect(kubectl.read('calls')).toContain(`delete job/${name} secret/${name}`);
  expect(kubectl.read('calls')).toContain('"uid":"some-uid"');
  expect(kubectl.read('calls')).not.toContain(secret.stringData.LOADER_FLEET_TOKEN);
});

test('a pod that cannot start stops the launch, and the Job is deleted', async () => {
  const kubectl = fakeKubectl([
    {
      metadata: { annotations: { 'batch.kubernetes.io/job-completion-index': '1' } },
      spec: { nodeName: 'worker-7' },
      status: { containerStatuses: [{ state: { waiting: { reason: 'ImagePullBackOff', message: 'no such image' } } }] },
    },
  ]);
  await expect(launch({ kubernetes: 2, image: 'x', listen: ':0' }, kubectl.env)).rejects.toThrow(
    'loader 1 on worker-7 could not start: ImagePullBackOff: no such image',
  );
  expect(kubectl.read('calls')).toMatch(/^delete job/m);
});
