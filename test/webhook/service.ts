import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Input {
  account: string;
  action: string;
  bucket: string;
  object: string;
  conditions: Record<string, string[]>;
}

export type Answer = (response: ServerResponse, input: Input) => unknown;

export const saying =
  (body: string, status = 200, headers = {}): Answer =>
  (response) =>
    response.writeHead(status, headers).end(body);

export const YES = '{"result":true}';

/** A webhook that notes what it is asked, until the test ends. */
export async function startWebhook(answer: Answer) {
  const asked: { input: Input; headers: IncomingHttpHeaders; line: string }[] = [];
  const server = createServer(async (request, response) => {
    const { input } = (await json(request)) as { input: Input };
    asked.push({ input, headers: request.headers, line: `${request.method} ${request.url}` });
    answer(response, input);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/ask?key=hush`, asked, close };
}
