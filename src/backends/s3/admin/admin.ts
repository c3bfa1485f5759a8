import { LoaderError } from '../../../errors.ts';
import type { Plan } from '../../../plan/plan.ts';
import type {
  BucketAdmin,
  BucketTraits,
  ClusterState,
  ItemKind,
  ListedObject,
  ObjectStart,
  Removal,
  StoredItem,
} from '../../admin.ts';
import { AisAdmin } from '../../ais/admin.ts';
import { answersLikeAistore, gatewayBehind, readClusterState } from '../../ais/cluster-api.ts';
import type { Gateway } from '../../ais/gateway.ts';
import type { Credentials } from '../../credentials.ts';
import type { Reply } from '../../http/control/call.ts';
import type { ControlClient } from '../../http/control/client.ts';
import type { NamedTarget } from '../../http/control/connection-failure.ts';
import { readObjectStarts } from '../../http/control/one-by-one.ts';
import { LISTING_HINT, localTimes, type Page, walkPages, withoutFolders } from '../../http/control/paging.ts';
import { queryOf } from '../address.ts';
import { customerKeyHeaders } from '../customer-key.ts';
import type { S3Target } from '../target.ts';
import { errorField } from '../xml-text.ts';
import { isDeniedByPolicy } from './failure.ts';
import { listItems } from './list-items.ts';
import { type Position, parseS3Page, V1_START, V2_START } from './list-page.ts';
import { S3Removal } from './removal.ts';
import { DEFAULT_REGION, S3Requests } from './requests.ts';
import { parseDocument } from './xml-document.ts';

const LIST_ACTIONS = { versions: 's3:ListBucketVersions', uploads: 's3:ListBucketMultipartUploads' } as const;

export class S3Admin implements BucketAdmin {
  private readonly calls: S3Requests;
  private readonly removal: S3Removal;
  /** Of use only if the endpoint is AIStore's S3 face. */
  private readonly gateway: Gateway;
  private isAistore: boolean | undefined;
  private lastTraits: BucketTraits | undefined;

  constructor(
    private readonly plan: Plan,
    target: S3Target & NamedTarget,
    private readonly client: ControlClient,
    private readonly credentials: () => Credentials,
  ) {
    this.calls = new S3Requests(target, plan.bucket.name, credentials);
    this.removal = new S3Removal(this.calls, client);
    this.gateway = gatewayBehind(target, credentials);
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
      throw this.listingFailure(`look up ${this.calls.uri}`, reply);
    });
  }

  async create(): Promise<boolean> {
    // Ceph, and AWS in us-east-1, answer 200 to its owner whether or not the bucket was there.
    if (await this.answersHead()) return false;
    const { calls } = this;
    const body =
      calls.region === DEFAULT_REGION
        ? undefined
        : `<CreateBucketConfiguration><LocationConstraint>${calls.region}</LocationConstraint></CreateBucketConfiguration>`;
    return this.client.ask(calls.onBucket('PUT', '', body), (reply) => {
      if (reply.ok || errorField(reply.body, 'Code') === 'BucketAlreadyOwnedByYou') return reply.ok;
      // On AWS this code means that the bucket is someone else's. AIStore has no owners.
      if (calls.address.aisGateway && errorField(reply.body, 'Code') === 'BucketAlreadyExists') return false;
      throw calls.failure(`create ${calls.uri}`, reply);
    });
  }

  async traits(): Promise<BucketTraits> {
    const versioned = (await this.reachesAistore()) ? false : await this.keepsVersions();
    // AIStore can serve S3 at its root too. What it calls versioning only numbers an object's overwrites.
    if (versioned)
      this.isAistore = await this.client.ask(
        this.calls.onBucket('HEAD'),
        ({ header }) => header('server') === 'AIStore',
      );
    const aistore = this.isAistore === true;
    this.lastTraits = {
      aistore,
      versioned: aistore ? false : versioned,
      erasureCoded: aistore ? null : false,
      rangeChecksums: false,
      hasBackend: false,
      deletesAfterReply: aistore,
    };
    return this.lastTraits;
  }

  async clusterState(): Promise<ClusterState | null> {
    return (await this.reachesAistore()) ? readClusterState(this.client, this.gateway) : null;
  }

  list(prefix: string): AsyncIterable<readonly ListedObject[]> {
    return withoutFolders(walkPages(this.calls.uri, prefix, () => this.fetchPage(prefix, V2_START, false)));
  }

  items(kind: ItemKind, prefix: string): AsyncIterable<readonly StoredItem[]> {
    const { calls, client } = this;
    if (kind === 'objects') return walkPages(calls.uri, prefix, () => this.fetchPage(prefix, V2_START, true));
    return listItems(kind, prefix, {
      uri: calls.uri,
      ask: (query, read) => client.ask(calls.onBucket('GET', query), read),
      failure: (job, reply) =>
        isDeniedByPolicy(reply)
          ? new LoaderError(`these credentials may not ${job} (AccessDenied)`, `Allow them ${LIST_ACTIONS[kind]}.`)
          : calls.failure(job, reply),
    });
  }

  async *oldCopies(prefix: string): AsyncIterable<readonly StoredItem[]> {
    if (!(await this.reachesAistore())) return;
    const { plan, gateway } = this;
    const native: Plan = { ...plan, target: gateway.target, bucket: { ...plan.bucket, provider: 'ais' } };
    yield* new AisAdmin(native, this.client, this.credentials).oldCopies(prefix);
  }

  objectStarts(items: readonly StoredItem[], length: number): Promise<ObjectStart[]> {
    const { calls } = this;
    const key = calls.target.encrypt ? customerKeyHeaders(this.plan.load.contentSeed) : undefined;
    return readObjectStarts(calls.target, this.client, items, length, (item) => calls.onItem('GET', item, key));
  }

  async remove(items: readonly StoredItem[], mustExist = false): Promise<Removal> {
    return this.removal.remove(items, this.lastTraits ?? (await this.traits()), mustExist);
  }

  destroy(): Promise<void> {
    const { calls } = this;
    return this.client.ask(calls.onBucket('DELETE'), (reply) => {
      if (!reply.ok && errorField(reply.body, 'Code') !== 'NoSuchBucket')
        throw calls.failure(`destroy ${calls.uri}`, reply);
    });
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async reachesAistore(): Promise<boolean> {
    this.isAistore ??= this.calls.address.aisGateway && (await answersLikeAistore(this.client, this.gateway));
    return this.isAistore;
  }

  /** A bucket whose versioning is suspended still has its versions, and still adds delete markers. */
  private async keepsVersions(): Promise<boolean | null> {
    const { calls, client } = this;
    const stated = await client.ask(
      { ...calls.onBucket('GET', 'versioning'), hasFallback: true },
      ({ ok, status, body }) => {
        const settings = ok ? parseDocument(body, 'VersioningConfiguration') : undefined;
        if (settings) return Boolean(settings.Status);
        return status === 501 ? false : null;
      },
    );
    if (stated !== null) return stated;
    const sample = calls.onBucket('GET', `versions&${queryOf({ prefix: this.plan.naming.folder, 'max-keys': '100' })}`);
    return client.ask(
      { ...sample, hasFallback: true },
      ({ ok, body }) => (ok && /<VersionId>(?!null<)[^<]/.test(body)) || null,
    );
  }

  private answersHead(): Promise<boolean> {
    return this.client.ask(this.calls.onBucket('HEAD'), ({ ok }) => ok);
  }

  private fetchPage(prefix: string, position: Position, withTimes: boolean): Promise<Page<ListedObject>> {
    const { uri } = this.calls;
    return this.askForPage({ prefix, 'encoding-type': 'url' }, position, (reply) => {
      const page = reply.ok ? parseS3Page(reply.body, withTimes ? localTimes(reply) : undefined) : undefined;
      if (!page) throw this.listingFailure(`list ${uri}`, reply);
      const { objects: entries, truncated, next } = page;
      if (!truncated) return { entries };
      if (!next) throw new LoaderError(`the listing of ${uri} breaks off with no way to go on`, LISTING_HINT);
      return { entries, next: { token: JSON.stringify(next), fetch: () => this.fetchPage(prefix, next, withTimes) } };
    });
  }

  /** A store that predates ListObjectsV2 either ignores `list-type` or refuses it. */
  private async askForPage<T>(query: Position, position: Position, read: (reply: Reply) => T): Promise<T> {
    const answer = await this.client.ask(this.calls.onBucket('GET', queryOf({ ...position, ...query })), (reply) =>
      position === V2_START && [400, 501].includes(reply.status) ? undefined : { value: read(reply) },
    );
    return answer ? answer.value : this.askForPage(query, V1_START, read);
  }

  private listingFailure(job: string, reply: Reply): LoaderError {
    if (!isDeniedByPolicy(reply)) return this.calls.failure(job, reply);
    return new LoaderError(
      `these credentials may not list ${this.calls.uri} (AccessDenied)`,
      'Allow them s3:ListBucket, or go without a listing: -filelist to read, -skiplist to write.',
    );
  }
}
