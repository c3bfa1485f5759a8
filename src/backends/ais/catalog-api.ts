import { badReply, RequestError } from '../../errors.ts';
import type { HttpRequest } from '../../http/request.ts';
import { isRecord, parseJson } from '../../input/json.ts';
import { excerpt } from '../../text/excerpt.ts';
import type { CatalogApi, DeleteStep } from '../http/object-api.ts';
import { fitsInPath } from './address.ts';
import { parseAisPage } from './list-page.ts';

export const DELETE_JOB = 'delete-listrange';
export const JOB_ID = /^[\w-]{1,64}$/;

export interface AisCalls {
  /** `route` follows `/v1/`. */
  withJson(method: HttpRequest['method'], route: string, message: object): HttpRequest;
  deleteOne(name: string): HttpRequest;
  readonly bucketRoute: string;
  readonly listFlags: string;
}

export function aisCatalog({ withJson, deleteOne, bucketRoute, listFlags }: AisCalls): CatalogApi {
  function statusOf(id: string): DeleteStep {
    return {
      request: withJson('GET', 'cluster?what=status', { id, kind: DELETE_JOB }),
      check(reply: string): DeleteStep | undefined {
        const status = parseJson(reply);
        if (!isRecord(status) || !('end_time' in status)) throw badReply("the reply is not a job's status");
        if (status.err || status.aborted)
          throw new RequestError('not_deleted', excerpt(String(status.err || 'the job was aborted')));
        return Number(status.end_time) === 0 ? statusOf(id) : undefined;
      },
    };
  }
  return {
    list(prefix, pageSize, cursor): HttpRequest {
      const value = { prefix, props: 'name,size', flags: listFlags, pagesize: pageSize, ...cursor };
      return withJson('GET', bucketRoute, { action: 'list', value });
    },
    pageIn(reply) {
      const page = parseAisPage(reply);
      return (
        page && {
          objects: page.objects.length,
          next: page.token ? { uuid: page.uuid, continuation_token: page.token } : undefined,
        }
      );
    },
    delete(names, inBulk): DeleteStep[] {
      // To AIStore, an empty list means the whole bucket.
      if ((!inBulk && names.every(fitsInPath)) || names.length === 0)
        return names.map((name) => ({ request: deleteOne(name), check: () => undefined }));
      const request = withJson('DELETE', bucketRoute, { action: DELETE_JOB, value: { objnames: names } });
      const check = (reply: string): DeleteStep => {
        if (!JOB_ID.test(reply.trim())) throw badReply("the reply that starts a delete holds no job's id");
        return statusOf(reply.trim());
      };
      return [{ request, check }];
    },
  };
}
