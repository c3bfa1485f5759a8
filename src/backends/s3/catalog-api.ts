import { createHash } from 'node:crypto';
import { type Body, bufferBody } from '../../data/payloads/body.ts';
import { badReply, RequestError } from '../../errors.ts';
import { encodePath } from '../../http/origin.ts';
import type { HttpRequest } from '../../http/request.ts';
import type { StoredItem } from '../admin.ts';
import { fitsInPath } from '../ais/address.ts';
import type { CatalogApi, DeleteStep } from '../http/object-api.ts';
import { type BucketAddress, queryOf } from './address.ts';
import { escapeXml, explainS3Error, unescapeXml } from './xml-text.ts';

const WHOLE_PAGE = /<\/List(BucketResult|ObjectsV2\w+)>\s*$/;
const WHOLE_DELETE = /(<\/DeleteResult>|<DeleteResult[^<>]*\/>)\s*$/;

type Send = (method: HttpRequest['method'], target: string, lines: string, body?: Body) => HttpRequest;

/** A load only counts a page's keys, which takes no XML parser: a `<` in a key is always escaped. */
export function s3Catalog({ path, folder, aisGateway }: BucketAddress, send: Send): CatalogApi {
  function bulk(names: readonly string[]): DeleteStep {
    const body = Buffer.from(deleteRequest(names.map((name) => ({ name }))));
    const lines = `Content-Type: application/xml\r\nContent-MD5: ${createHash('md5').update(body).digest('base64')}\r\n`;
    return { request: send('POST', `${path}?delete`, lines, bufferBody(body)), check: checkDeleted };
  }
  return {
    list(prefix, pageSize, cursor): HttpRequest {
      return send(
        'GET',
        `${path}?${queryOf({ 'list-type': '2', 'max-keys': String(pageSize), prefix, ...cursor })}`,
        '',
      );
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
        check: checkDeletedOne,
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
  if (!WHOLE_DELETE.test(reply.slice(-200))) throw badReply('the reply is not the whole result of a delete');
}

function checkDeletedOne(reply: string): undefined {
  if (reply.includes('<Error>')) throw new RequestError('not_deleted', explainS3Error(reply));
}

export const MAX_KEYS_PER_DELETE = 1000;

/** XML 1.0 has no room for most control characters, and a parser that trims blanks would delete another key. */
export function fitsInXml(key: string): boolean {
  return key !== '' && !/[\p{Cc}\uFFFE\uFFFF]|^\s|\s$/u.test(key);
}

/** AIStore's redirect cuts a key short at its `?`, so a call of its own would delete another object. */
export function needsBatch(key: string, aisGateway: boolean): boolean {
  return aisGateway && (key.includes('?') || !fitsInPath(key));
}

/** A `quiet` reply lists only the failures. */
export function deleteRequest(items: readonly StoredItem[], quiet = true): string {
  const objects = items.map(({ name, version }) => {
    const id = version === undefined ? '' : `<VersionId>${escapeXml(version)}</VersionId>`;
    return `<Object><Key>${escapeXml(name)}</Key>${id}</Object>`;
  });
  return `<Delete xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Quiet>${quiet}</Quiet>${objects.join('')}</Delete>`;
}
