import { statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { s3Page } from '../backends/stand-in.ts';
import { fileWith } from '../input/temp-file.ts';
import { bodyOf, httpServer } from '../support/servers.ts';
import { runHere } from './running.ts';

// Fails while its second file holds anything. Else it gives a new key that lasts two seconds.
const SOURCE = `const fs = require('fs');
  fs.appendFileSync(process.argv[2], '.');
  const calls = fs.statSync(process.argv[2]).size;
  if (fs.statSync(process.argv[3]).size) process.exit(1);
  console.log(JSON.stringify({ Version: 1, AccessKeyId: 'key' + calls, SecretAccessKey: 's', SessionToken: 't' + calls,
    Expiration: new Date(Date.now() + 2000) }));`;

test('renewed keys sign the load and the clean-up, after a renewal that failed', async () => {
  const stop = new AbortController();
  const calls = [];
  const [counter, outage] = [fileWith(''), fileWith('')];
  let lastOldKey = Number.POSITIVE_INFINITY;
  const hear = (text) => {
    if (!text.includes('Could not renew')) return;
    lastOldKey = statSync(counter).size;
    writeFileSync(outage, '');
  };
  const { url } = await httpServer(async (request, response) => {
    await bodyOf(request);
    const { method, headers } = request;
    const key = Number(/Credential=key(\d+)/.exec(headers.authorization)[1]);
    if (calls.length === 0) writeFileSync(outage, 'on');
    calls.push({ method, key, token: headers['x-amz-security-token'] });
    if (method === 'PUT' && key > lastOldKey) stop.abort();
    const body = { GET: s3Page([]), POST: '<DeleteResult></DeleteResult>' }[method];
    setTimeout(() => response.end(body), 50);
  });
  const config = `[profile p]\ncredential_process = "${process.execPath}" ${fileWith(SOURCE)} ${counter} ${outage}\n`;
  const target = { s3endpoint: url, s3profile: 'p', bucket: 's3://b' };
  const options = { ...target, pctput: 100, duration: '1m', cleanup: 'true' };
  const { exitStatus, failure, said } = await runHere(
    options,
    { AWS_CONFIG_FILE: fileWith(config) },
    stop.signal,
    hear,
  );
  expect(exitStatus, failure).toBe(0);
  expect(said).toMatch(/Could not renew the AWS credentials/);
  expect(calls[0].key).toBeLessThan(lastOldKey);
  expect(calls.findLast(({ method }) => method === 'PUT').key).toBeGreaterThan(lastOldKey);
  expect(calls.find(({ method }) => method === 'POST').key).toBeGreaterThan(lastOldKey);
  expect(calls.filter(({ key, token }) => token !== `t${key}`)).toEqual([]);
});
