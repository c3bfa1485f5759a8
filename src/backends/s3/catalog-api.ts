import { createHash } from 'node:crypto';
import { encodeComponent, encodePath } from '../../http/encode.ts';
import { type Body, bufferBody, type HttpRequest } from '../../http/request.ts';
import { badReply, RequestError } from '../../http/request-error.ts';
import type { CatalogApi, DeleteStep } from '../backend.ts';
import type { BucketAddress } from './address.ts';
import { deleteRequest, fitsInXml, needsBatch } from './delete-request.ts';
import { explainS3Error } from './error-body.ts';
import { unescapeXml } from './xml-text.ts';

const WHOLE_PAGE = /<\/List(BucketResult|ObjectsV2\w+)>\s*$/;

type Send = (method: HttpRequest['method'], target: string, lines: string, body?: Body) => HttpRequest;

/** A load only counts a page's keys, which takes no XML parser: a `<` in a key is always escaped. */
export function s3Catalog({ path, folder, aisGateway }: BucketAddress, send: Send): CatalogApi {
  function bulk(names: readonly string[]): DeleteStep {
    const body = Buffer.from(deleteRequest(names));
    const lines = `Content-Type: application/xml\r\nContent-MD5: ${createHash('md5').update(body).digest('base64')}\r\n`;
    return { request: send('POST', `${path}?delete`, lines, bufferBody(body)), check: checkDeleted };
  }
  return {
    list(prefix, pageSize, cursor): HttpRequest {
      const query = Object.entries({ 'list-type': '2', 'max-keys': String(pageSize), prefix, ...cursor });
      const pairs = query
        .filter(([, value]) => value !== '')
        .map(([name, value]) => `${name}=${encodeComponent(value)}`);
      return send('GET', `${path}?${pairs.join('&')}`, '');
    },
    pageIn(reply) {
      if (!WHOLE_PAGE.test(reply.slice(-100))) return undefined;
      const token = /<NextContinuationToken>([^<]+)</.exec(reply)?.[1];
      const objects = reply.split('<Contents>').length - 1;
      return { objects, next: token ? { 'continuation-token': unescapeXml(token) } : undefined };
    },
    delete(names, inBulk): DeleteStep[] {
      const batched = new Set(names.filter((name) => (inBulk && fitsInXml(name)) || needsBatch(name, aisGateway)));
      const singly = (name: string): DeleteStep => ({
        request: send('DELETE', folder + encodePath(name), ''),
        check: () => undefined,
      });
      return [
        ...(batched.size > 0 ? [bulk([...batched])] : []),
        ...names.filter((name) => !batched.has(name)).map(singly),
      ];
    },
  };
}

function checkDeleted(reply: string): undefined {
  const failure = reply.indexOf('<Error>');
  if (failure >= 0) throw new RequestError('not_deleted', explainS3Error(reply.slice(failure)));
  if (!reply.includes('<DeleteResult')) throw badReply('the reply is not the result of a delete');
}
