import { setTimeout as sleep } from 'node:timers/promises';
import type { ListCursor } from '../../backends/backend.ts';
import { badReply, RequestError } from '../../http/request-error.ts';
import type { Action } from '../worker-loop.ts';
import { askForText, type Result, requireObject, type Tools } from './tools.ts';

const POLL_MS = 2;
const LONGEST_POLL_MS = 50;

/** For each endpoint, the listings that are part-way through. A list operation takes one, or begins anew. */
const openListings = new WeakMap<Tools, ListCursor[]>();

export function statAction({ api, client }: Tools, name: string): Action<Result> {
  const request = api.head(name);
  return {
    async run(): Promise<Result> {
      const reply = await client.send(request);
      requireObject(api, reply);
      return reply;
    },
  };
}

/** One page. Its bytes are no object's, so they are not counted. */
export function listAction(tools: Tools, prefix: string): Action<Result> {
  const { catalog } = tools.api;
  const cursors = openListings.get(tools) ?? [];
  openListings.set(tools, cursors);
  const request = catalog.list(prefix, tools.plan.load.list.pageSize, cursors.pop());
  return {
    async run(): Promise<Result> {
      const { text, firstByteAt, legs } = await askForText(tools, request);
      const page = catalog.pageIn(text);
      if (page === undefined) throw badReply('the reply is not a whole page of a listing');
      if (page.next) cursors.push(page.next);
      return { bytes: 0, objects: page.objects, firstByteAt, legs };
    },
  };
}

/** Timed until the objects are gone, which on AIStore is when the job that a batch starts has ended. */
export function deleteAction(tools: Tools, names: readonly string[]): Action<Result> {
  const { api, plan } = tools;
  const requests = api.catalog.delete(names, plan.load.delete.batchSize > 1);
  return {
    async run(): Promise<Result> {
      const deadline = performance.now() + (plan.target.timeoutMs ?? Number.POSITIVE_INFINITY);
      let firstByteAt: number | undefined;
      for (const { request, check } of requests) {
        const reply = await askForText(tools, request);
        firstByteAt ??= reply.firstByteAt;
        let poll = check(reply.text);
        for (let delay = POLL_MS; poll !== undefined; delay = Math.min(1.3 * delay, LONGEST_POLL_MS)) {
          if (performance.now() > deadline)
            throw new RequestError('timeout', "the delete's job did not end within -timeout");
          await sleep(delay);
          poll = poll.check((await askForText(tools, poll.request)).text);
        }
      }
      return { bytes: 0, objects: names.length, firstByteAt: firstByteAt as number };
    },
  };
}
