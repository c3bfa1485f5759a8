import { expect, test } from 'vitest';
import { webhookAuthorizer } from '../../src/fleet/authorize.ts';
import { type Answer, saying, startWebhook, YES } from './service.ts';

const who = { address: '::ffff:127.0.0.9' };

test.each([YES, '{ "result" : { "allow" : true } }'])('%s is a yes', async (body) => {
  const { url, asked } = await startWebhook(saying(body));
  const request = { action: 'cleanup', endpoint: 'http://store:8080', bucket: 'abc', prefix: 'p/' } as const;
  await webhookAuthorizer({ url, token: 'sesame' })(request, who);
  expect(asked).toMatchObject([
    {
      line: 'POST /ask?key=hush',
      headers: { authorization: 'Bearer sesame', 'content-type': 'application/json' },
      input: {
        action: 'loader:Cleanup',
        bucket: 'abc',
        conditions: {
          SourceIp: ['127.0.0.9'],
          Endpoint: ['http://store:8080'],
          Prefix: ['p/'],
          CurrentTime: [expect.stringMatching(/^[\d-]{10}T[\d:]{8}Z$/)],
        },
      },
    },
  ]);
});

const unclear = ['', 'true', 'null', '{}', '<html>', '{"result":"true"}', '{"result":1}', '{"result":null}']
  .concat('{"result":[true]}', '{"result":{"allow":"true"}}', '{"allow":true}', `${YES}x`)
  .map((body): [string, Answer, string] => [body, saying(body), 'neither yes nor no']);

test.each<[string, Answer, string]>([
  ['false', saying('{"result":false}'), 'said no'],
  ['allow: false', saying('{"result":{"allow":false}}'), 'said no'],
  ['status 201', saying(YES, 201), 'status 201'],
  ['status 500', saying(YES, 500), 'status 500'],
  ['a redirect', saying(YES, 307, { location: '/elsewhere' }), 'status 307'],
  ['a huge yes', saying(YES + ' '.repeat(70_000)), 'over 64 KiB'],
  ['a hang-up', (response) => response.destroy(), 'could not be asked'],
  ...unclear,
])('%j is a no', async (_, answer, why) => {
  const { url, asked } = await startWebhook(answer);
  await expect(webhookAuthorizer({ url })({ action: 'load' }, who)).rejects.toThrow(why);
  expect(asked).toHaveLength(1);
  expect(asked[0]?.headers.authorization).toBeUndefined();
});

test.each<[string, Answer]>([
  ['silence', () => {}],
  ['a yes that never ends', (response) => response.write(YES)],
])('%s is a no', async (_, answer) => {
  const { url } = await startWebhook(answer);
  await expect(webhookAuthorizer({ url, timeoutMs: 100 })({ action: 'net' }, who)).rejects.toThrow(
    /^the network test is not allowed: the authorization webhook did not answer within 100ms$/,
  );
});

test.each([
  { url: '' },
  { url: 'ftp://hush' },
  { url: 'http://me:hush@h/' },
  { url: 'http://h/', token: 'hush\nx: y' },
])('refuses %j at once, without repeating it', (options) => {
  expect(() => webhookAuthorizer(options)).toThrow(/^(-auth-url|LOADER_AUTH_TOKEN)(?!.*hush)/);
});
