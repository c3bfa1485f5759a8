import { createHash } from 'node:crypto';
import { LoaderError } from '../../errors.ts';
import { encodeComponent, encodePath } from '../../http/encode.ts';
import type { Plan, S3Target, Target } from '../../plan/plan.ts';
import { plural } from '../../text/format.ts';
import type { Access } from '../access.ts';
import type { BucketApi, ListedObject } from '../backend.ts';
import type { Call, ControlClient, Reply } from '../control-client.ts';
import { LISTING_HINT, type Page, walkPages } from '../paging.ts';
import { addressOf, type BucketAddress } from './address.ts';
import { authorizerFor } from './authorizer.ts';
import { parseDeleteFailures } from './delete-objects.ts';
import { deleteRequest, fitsInXml, MAX_KEYS_PER_DELETE, needsBatch } from './delete-request.ts';
import { errorField } from './error-body.ts';
import { isDeniedByPolicy, s3Failure } from './failure.ts';
import { type Position, parseS3Page, V1_START, V2_START } from './list-page.ts';

const DEFAULT_REGION = 'us-east-1';
const SINGLE_DELETES_AT_ONCE = 16;

export class S3BucketApi implements BucketApi {
  private readonly plan: Plan;
  private readonly client: ControlClient;
  private readonly access: () => Access;
  private readonly address: BucketAddress;
  private readonly uri: string;

  constructor(plan: Plan, target: Target & S3Target, client: ControlClient, access: () => Access) {
    this.plan = plan;
    this.client = client;
    this.access = access;
    this.address = addressOf(target, plan.bucket.name);
    this.uri = `s3://${plan.bucket.name}`;
  }

  async exists(): Promise<boolean> {
    const { files, reads, naming } = this.plan;
    const hasNames = files.nameList !== null;
    if (hasNames && (await this.answersHead())) return true;
    // A reply to HEAD has no body, so only a GET can tell one refusal from another, or S3 from a web server.
    return this.askForPage({ prefix: naming.listPrefix, 'max-keys': '1' }, V2_START, (reply) => {
      if (reply.ok && parseS3Page(reply.body)) return true;
      if (errorField(reply.body, 'Code') === 'NoSuchBucket') return false;
      if ((hasNames || reads.skipList) && isDeniedByPolicy(reply)) return true;
      throw this.listingFailure(`look up ${this.uri}`, reply);
    });
  }

  async create(): Promise<boolean> {
    // Ceph, and AWS in us-east-1, answer 200 to its owner whether or not the bucket was there.
    if (await this.answersHead()) return false;
    const { region } = this;
    const body =
      region === DEFAULT_REGION
        ? undefined
        : `<CreateBucketConfiguration><LocationConstraint>${region}</LocationConstraint></CreateBucketConfiguration>`;
    return this.client.ask(this.call('PUT', this.address.path, body), (reply) => {
      if (reply.ok || errorField(reply.body, 'Code') === 'BucketAlreadyOwnedByYou') return reply.ok;
      // On AWS this code means that the bucket is someone else's. AIStore has no owners.
      if (this.address.aisGateway && errorField(reply.body, 'Code') === 'BucketAlreadyExists') return false;
      throw this.failure(`create ${this.uri}`, reply);
    });
  }

  list(prefix: string): AsyncIterable<readonly ListedObject[]> {
    return walkPages(this.uri, prefix, () => this.fetchPage(prefix, V2_START));
  }

  async deleteObjects(names: readonly string[]): Promise<void> {
    const goesInBatch = (name: string): boolean => fitsInXml(name) || needsBatch(name, this.address.aisGateway);
    const batched = names.filter(goesInBatch);
    for (let start = 0; start < batched.length; start += MAX_KEYS_PER_DELETE) {
      await this.deleteBatch(batched.slice(start, start + MAX_KEYS_PER_DELETE));
    }
    // The empty key would name the bucket itself.
    await this.deleteSingly(names.filter((name) => name !== '' && !goesInBatch(name)));
  }

  destroy(): Promise<void> {
    return this.remove(`destroy ${this.uri}`, this.address.path, 'NoSuchBucket');
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private get region(): string {
    return this.access().aws?.region ?? DEFAULT_REGION;
  }

  private answersHead(): Promise<boolean> {
    return this.client.ask(this.call('HEAD', this.address.path), ({ ok }) => ok);
  }

  private fetchPage(prefix: string, position: Position): Promise<Page> {
    return this.askForPage({ prefix, 'encoding-type': 'url' }, position, (reply) => {
      const page = reply.ok ? parseS3Page(reply.body) : undefined;
      if (!page) throw this.listingFailure(`list ${this.uri}`, reply);
      const { objects, truncated, next } = page;
      if (!truncated) return { objects };
      if (!next) throw new LoaderError(`the listing of ${this.uri} breaks off with no way to go on`, LISTING_HINT);
      return { objects, next: { token: JSON.stringify(next), fetch: () => this.fetchPage(prefix, next) } };
    });
  }

  /** A store that predates ListObjectsV2 either ignores `list-type` or refuses it. */
  private async askForPage<T>(query: Position, position: Position, read: (reply: Reply) => T): Promise<T> {
    const pairs = Object.entries({ ...position, ...query }).filter(([, value]) => value !== '');
    const target = `${this.address.path}?${pairs.map(([name, value]) => `${name}=${encodeComponent(value)}`).join('&')}`;
    const answer = await this.client.ask(this.call('GET', target), (reply) =>
      position === V2_START && [400, 501].includes(reply.status) ? undefined : { value: read(reply) },
    );
    return answer ? answer.value : this.askForPage(query, V1_START, read);
  }

  private async deleteBatch(names: readonly string[]): Promise<void> {
    const call = this.call('POST', `${this.address.path}?delete`, deleteRequest(names));
    const failures = await this.client.ask(call, (reply) => {
      if (reply.status === 501) return undefined;
      const failed = reply.ok ? parseDeleteFailures(reply.body) : undefined;
      if (!failed) throw this.failure(`delete objects from ${this.uri}`, reply);
      return failed;
    });
    if (!failures) return this.deleteSingly(names);
    if (failures.length > 0) {
      throw new LoaderError(
        `cannot delete ${plural(failures.length, 'object')} from ${this.uri}, such as ${failures[0]}`,
        'Check that these credentials may delete, and that no lock holds the objects.',
      );
    }
  }

  private async deleteSingly(names: readonly string[]): Promise<void> {
    const removeOne = (name: string): Promise<void> =>
      this.remove(`delete objects from ${this.uri}`, this.address.folder + encodePath(name), 'NoSuchKey');
    for (let start = 0; start < names.length; start += SINGLE_DELETES_AT_ONCE) {
      await Promise.all(names.slice(start, start + SINGLE_DELETES_AT_ONCE).map(removeOne));
    }
  }

  private remove(job: string, target: string, codeIfGone: string): Promise<void> {
    return this.client.ask(this.call('DELETE', target), (reply) => {
      if (!reply.ok && errorField(reply.body, 'Code') !== codeIfGone) throw this.failure(job, reply);
    });
  }

  private call(method: Call['method'], target: string, body?: string): Call {
    const bodyHeaders = body && {
      'content-type': 'application/xml',
      'content-md5': createHash('md5').update(body).digest('base64'),
    };
    const headers: Call['headers'] = ({ host }, legTarget) => {
      const lines = authorizerFor(this.access()).sign(method, host, legTarget).split('\r\n').slice(0, -1);
      return { ...bodyHeaders, ...Object.fromEntries(lines.map((line) => line.split(/: (.*)/, 2))) };
    };
    return { method, origin: this.address.origin, target, headers, body };
  }

  private listingFailure(job: string, reply: Reply): LoaderError {
    if (!isDeniedByPolicy(reply)) return this.failure(job, reply);
    return new LoaderError(
      `these credentials may not list ${this.uri} (AccessDenied)`,
      'Allow them s3:ListBucket, or go without a listing: -filelist to read, -skiplist to write.',
    );
  }

  private failure(job: string, reply: Reply): LoaderError {
    return s3Failure(job, reply, { target: this.plan.target, region: this.region, hostStyle: this.address.hostStyle });
  }
}
