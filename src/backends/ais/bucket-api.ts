import { LoaderError } from '../../errors.ts';
import { encodePath } from '../../http/encode.ts';
import { bucketUri, isClusterBucket } from '../../plan/bucket-uri.ts';
import type { Listing, Plan } from '../../plan/plan.ts';
import { formatSpan } from '../../text/format.ts';
import type { Access } from '../access.ts';
import type { BucketApi, ClusterApi, ListedObject } from '../backend.ts';
import type { ControlClient, Reply } from '../control-client.ts';
import { excerpt } from '../excerpt.ts';
import { type Page, walkPages } from '../paging.ts';
import { type Fields, isRecord } from '../record.ts';
import { bucketQuery, bucketRoute, objectFolder } from './address.ts';
import { AisClusterApi } from './cluster-api.ts';
import { errorIn, Gateway } from './gateway.ts';
import { parseJson } from './json.ts';
import { listFlags, parseAisPage } from './list-page.ts';

const DELETE_JOB = 'delete-listrange';
const JOB_ID = /^[\w-]{1,64}$/;
const MAX_POLL_MS = 1000;
const MISSING_BUCKET = /^Err(Remote)?B(ck|ucket)NotFound$/;

export class AisBucketApi implements BucketApi {
  readonly cluster: ClusterApi;
  private readonly gateway: Gateway;
  private readonly plan: Plan;
  private readonly client: ControlClient;
  private readonly uri: string;
  private readonly route: string;

  constructor(plan: Plan, client: ControlClient, access: () => Access) {
    this.gateway = new Gateway(plan.target, access);
    this.cluster = new AisClusterApi(plan, client, this.gateway);
    this.plan = plan;
    this.client = client;
    this.uri = bucketUri(plan.bucket);
    this.route = bucketRoute(plan.bucket);
  }

  async exists(): Promise<boolean> {
    const { bucket } = this.plan;
    const job = `look up ${this.uri}`;
    const query = this.gateway.call('GET', `buckets?${bucketQuery(bucket)}&presence=2`, {
      action: 'list',
      name: bucket.name,
    });
    const known = await this.client.ask(query, (reply) => {
      const buckets = parseJson(reply.body);
      if (reply.ok && Array.isArray(buckets)) return buckets.some((entry) => this.isOurs(entry));
      // A cluster with no bucket of a cloud's may call that an error; the HEAD below has the last word.
      if (!isClusterBucket(bucket) && errorIn(reply)) return false;
      throw this.gateway.failure(job, reply);
    });
    if (known || isClusterBucket(bucket)) return known;
    // The cluster knows only the remote buckets that it has used. This asks their owner, and adds nothing.
    return this.client.ask(this.gateway.call('HEAD', `${this.route}&dont_add_remote_bck_md=true`), (reply) =>
      this.succeeded(job, reply, isMissingBucket(reply)),
    );
  }

  create(): Promise<boolean> {
    return this.client.ask(this.gateway.call('POST', this.route, { action: 'create-bck' }), (reply) =>
      this.succeeded(`create ${this.uri}`, reply, reply.status === 409),
    );
  }

  list(prefix: string, listing?: Listing): AsyncIterable<readonly ListedObject[]> {
    return walkPages(this.uri, prefix, () => this.fetchPage(prefix, listing, '', ''));
  }

  async deleteObjects(names: readonly string[]): Promise<void> {
    // To AIStore, an empty list means the whole bucket.
    if (names.length === 0) return;
    const job = `delete objects from ${this.uri}`;
    const call = this.gateway.call('DELETE', this.route, { action: DELETE_JOB, value: { objnames: names } });
    const id = await this.client.ask(call, (reply) => {
      if (!reply.ok || !JOB_ID.test(reply.body.trim())) throw this.gateway.failure(job, reply);
      return reply.body.trim();
    });
    const status = await this.awaitJob(job, id);
    if (status.aborted || (status.err && !(await this.areGone(names, String(status.err))))) {
      const cause = status.err ? `failed: ${excerpt(String(status.err))}` : 'was aborted';
      throw new LoaderError(`cannot ${job}: job ${id} ${cause}`, "See the cluster's logs.");
    }
  }

  async destroy(): Promise<void> {
    await this.client.ask(this.gateway.call('DELETE', this.route, { action: 'destroy-bck' }), (reply) =>
      this.succeeded(`destroy ${this.uri}`, reply, isMissingBucket(reply)),
    );
  }

  close(): Promise<void> {
    return this.client.close();
  }

  /** A query with no namespace also finds the buckets of that name in every other. */
  private isOurs(entry: unknown): boolean {
    if (!isRecord(entry) || entry.name !== this.plan.bucket.name) return false;
    const { uuid, name }: Fields = isRecord(entry.namespace) ? entry.namespace : {};
    return `${uuid ? `@${uuid}` : ''}${name ? `#${name}` : ''}` === this.plan.bucket.namespace;
  }

  private fetchPage(prefix: string, listing: Listing | undefined, uuid: string, token: string): Promise<Page> {
    const value = {
      prefix,
      props: 'name,size',
      flags: listFlags(listing),
      pagesize: 0,
      uuid,
      continuation_token: token,
    };
    return this.client.ask(this.gateway.call('GET', this.route, { action: 'list', value }), (reply) => {
      const page = reply.ok ? parseAisPage(reply.body, listing?.insideShards) : undefined;
      if (!page) throw this.gateway.failure(`list ${this.uri}`, reply);
      const fetch = (): Promise<Page> => this.fetchPage(prefix, listing, page.uuid || uuid, page.token);
      return { objects: page.objects, next: page.token ? { token: page.token, fetch } : undefined };
    });
  }

  private async awaitJob(job: string, id: string): Promise<Fields> {
    const { timeoutMs } = this.plan.target;
    const start = performance.now();
    const call = this.gateway.call('GET', 'cluster?what=status', { id, kind: DELETE_JOB });
    for (let delay = 10; ; delay = Math.min(delay * 1.5, MAX_POLL_MS)) {
      const status = await this.client.ask(call, (reply) => {
        const fields = parseJson(reply.body);
        if (!reply.ok || !isRecord(fields) || !('end_time' in fields)) throw this.gateway.failure(job, reply);
        return fields;
      });
      if (Number(status.end_time) !== 0 || status.aborted) return status;
      if (timeoutMs !== null && performance.now() - start > timeoutMs) {
        throw new LoaderError(
          `cannot ${job}: job ${id} has not ended after ${formatSpan(timeoutMs)}`,
          'Raise -timeout, or lower -evict-batchsize.',
        );
      }
      await this.client.pause(delay);
    }
  }

  /** A job counts a missing name as an error and shows only its first, which may hide others of any kind. */
  private async areGone(names: readonly string[], jobError: string): Promise<boolean> {
    if (jobError.endsWith(' does not exist')) return true;
    if (!/ does not exist( \(and \d+ more errors?\))+$/.test(jobError)) return false;
    const { bucket } = this.plan;
    for (const name of names) {
      const call = this.gateway.call('HEAD', `${objectFolder(bucket)}${encodePath(name)}?${bucketQuery(bucket)}`);
      if (await this.client.ask(call, ({ status }) => status !== 404)) return false;
    }
    return true;
  }

  private succeeded(job: string, reply: Reply, isHarmless: boolean): boolean {
    if (!reply.ok && !isHarmless) throw this.gateway.failure(job, reply);
    return reply.ok;
  }
}

function isMissingBucket(reply: Reply): boolean {
  return reply.status === 404 && MISSING_BUCKET.test(errorIn(reply)?.code ?? '');
}
