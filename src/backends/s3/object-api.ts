import type { ObjectPath } from '../../data/operation.ts';
import { type Body, bufferBody } from '../../data/payloads/body.ts';
import { badReply, RequestError } from '../../errors.ts';
import type { Origin } from '../../http/origin.ts';
import { encodeComponent, encodePath } from '../../http/origin.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import type { HttpRequest } from '../../http/request.ts';
import type { Plan } from '../../plan/plan.ts';
import { bearerLine, type Credentials } from '../credentials.ts';
import type { Checksum } from '../driver.ts';
import type { HttpCalls } from '../http/calls.ts';
import { COMMON_CALLS } from '../http/calls.ts';
import type { CatalogApi, MultipartApi, ObjectApi } from '../http/object-api.ts';
import { AIS_CHECKSUM, checksumIn } from '../http/object-api.ts';
import { addressOf, type BucketAddress } from './address.ts';
import { s3Catalog } from './catalog-api.ts';
import {
  CHECKSUM_MODE,
  isS3Checksum,
  objectHeaders,
  partElement,
  partHeaders,
  storedChecksum,
  uploadHeaders,
} from './checksums.ts';
import { CUSTOMER_KEY_HEADERS, customerKeyHeaders } from './customer-key.ts';
import { type Authorizer, authorizerFor, type Headers, headerLines, Signer } from './signing/signer.ts';
import type { S3Target } from './target.ts';
import { escapeXml, explainS3Error, unescapeXml } from './xml-text.ts';

const MD5_ETAG = /^"?([\da-f]{32})"?$/i;
const COMPLETED = /<CompleteMultipartUpload(Result|Response|Output)[\s>].*<\/CompleteMultipartUpload\1>\s*$/s;

/** How requests are authenticated. With a presigner, `lines` go in place of the authorizer's. */
interface RequestAuth {
  readonly authorizer: Authorizer;
  readonly presigner: Signer | undefined;
  readonly lines: string;
}

export const S3_CALLS: HttpCalls<S3ObjectApi> = COMMON_CALLS;

export class S3ObjectApi implements ObjectApi {
  readonly origins: readonly Origin[];
  readonly catalog: CatalogApi;
  readonly multipart: MultipartApi;
  private readonly readHeaders: Headers | undefined;
  private readonly address: BucketAddress;
  private readonly presigns: boolean;
  private readonly keyHeaders: Record<string, string> | undefined;
  /** Calls that touch an object's bytes carry the customer's key, if there is one. The others may not. */
  private keyed!: RequestAuth;
  private plain!: RequestAuth;

  constructor(target: S3Target, { bucket, load, objects, reads }: Plan, credentials: Credentials) {
    this.keyHeaders = target.encrypt ? customerKeyHeaders(load.contentSeed) : undefined;
    this.readHeaders = reads.verifyHash ? CHECKSUM_MODE : undefined;
    this.address = addressOf(target, bucket.name);
    this.origins = [this.address.origin];
    this.presigns = target.presign;
    this.renew(credentials);
    this.catalog = s3Catalog(this.address, (method, path, lines, body) =>
      this.requestTo(false, method, path, lines, body),
    );
    this.multipart = this.multipartApi(isS3Checksum(objects.checksum));
  }

  get({ name }: ObjectPath, range: string | undefined): HttpRequest {
    if (range !== undefined) return this.request('GET', name, '', `Range: ${range}\r\n`);
    return this.request('GET', name, '', '', undefined, this.readHeaders);
  }

  head(name: string): HttpRequest {
    return this.request('HEAD', name, '', '', undefined, this.readHeaders);
  }

  put(name: string, body: Body, checksum: Checksum | undefined): HttpRequest {
    return this.request('PUT', name, '', '', body, checksum && objectHeaders(checksum));
  }

  checkStored(head: ReplyHead, text: string): void {
    if (text.includes('<Error>')) throw badReply(`HTTP ${head.status} holds an error: ${explainS3Error(text)}`);
    if (this.keyHeaders && !head.header(CUSTOMER_KEY_HEADERS.algorithm) && !head.header(CUSTOMER_KEY_HEADERS.md5)) {
      throw new RequestError('not_encrypted', 'the reply does not confirm SSE-C, so the store ignores -encrypt');
    }
  }

  checksumOf(head: ReplyHead): Checksum | undefined {
    return storedChecksum(head) ?? checksumIn(head, AIS_CHECKSUM) ?? this.md5InEtag(head);
  }

  versionOf(head: ReplyHead): string | undefined {
    const id = head.header('x-amz-version-id');
    return id && id !== 'null' ? id : undefined;
  }

  explain(body: string): string {
    return explainS3Error(body);
  }

  renew(credentials: Credentials): void {
    const admission = (headers?: Record<string, string>): RequestAuth => ({
      authorizer: authorizerFor(credentials, headers),
      presigner: this.presigns ? new Signer(credentials, { headers }) : undefined,
      lines: bearerLine(credentials) + headerLines(headers),
    });
    this.plain = admission();
    this.keyed = this.keyHeaders ? admission(this.keyHeaders) : this.plain;
  }

  private multipartApi(checksumsParts: boolean): MultipartApi {
    return {
      checksums: { ofObject: true, ofParts: checksumsParts },
      begin: (name, checksum) =>
        this.request('POST', name, '?uploads', '', undefined, checksum && uploadHeaders(checksum)),
      uploadIdIn: (reply) => unescapeXml(/<UploadId>([^<]{1,4096})</.exec(reply)?.[1] ?? '') || undefined,
      part: (name, id, number, body, checksum) =>
        this.request('PUT', name, `${upload(id)}&partNumber=${number}`, '', body, checksum && partHeaders(checksum)),
      complete: (name, id, stored) => {
        const parts = stored.map(
          ({ etag, checksum }, i) =>
            `<Part><PartNumber>${i + 1}</PartNumber><ETag>${escapeXml(etag)}</ETag>${partElement(checksum)}</Part>`,
        );
        const body = bufferBody(Buffer.from(`<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`));
        return this.request('POST', name, upload(id), 'Content-Type: application/xml\r\n', body);
      },
      faultIn(reply): string | undefined {
        if (reply.includes('<Error>')) return explainS3Error(reply);
        return COMPLETED.test(reply) ? undefined : 'the reply that completes the upload holds no whole result';
      },
      abort: (name, id) => this.request('DELETE', name, upload(id), ''),
    };
  }

  private request(
    method: HttpRequest['method'],
    name: string,
    query: string,
    lines: string,
    body?: Body,
    own?: Headers,
  ): HttpRequest {
    return this.requestTo(
      method !== 'DELETE',
      method,
      this.address.folder + encodePath(name) + query,
      lines,
      body,
      own,
    );
  }

  private requestTo(
    withKey: boolean,
    method: HttpRequest['method'],
    target: string,
    lines: string,
    body?: Body,
    own?: Headers,
  ): HttpRequest {
    const { origin, aisGateway } = this.address;
    const { presigner, lines: ownLines } = withKey ? this.keyed : this.plain;
    return {
      method,
      origin,
      target: presigner ? presigner.presign(method, origin.host, target, own) : target,
      headers: presigner
        ? (): string => ownLines + headerLines(own) + lines
        : (hop: Origin, hopTarget: string): string =>
            (withKey ? this.keyed : this.plain).authorizer.sign(method, hop.host, hopTarget, own) + lines,
      body,
      throughGateway: aisGateway && method === 'PUT',
    };
  }

  /** AIStore, KMS or customer keys, and directory buckets all give ETags that only look like an MD5. */
  private md5InEtag(head: ReplyHead): Checksum | undefined {
    const digits = MD5_ETAG.exec(head.header('etag') ?? '')?.[1];
    const isMd5 =
      !this.address.aisGateway &&
      this.keyHeaders === undefined &&
      (head.header('x-amz-server-side-encryption') ?? 'AES256') === 'AES256' &&
      head.header(CUSTOMER_KEY_HEADERS.algorithm) === undefined &&
      head.header('x-amz-storage-class') !== 'EXPRESS_ONEZONE';
    return digits && isMd5 ? { type: 'md5', value: digits.toLowerCase() } : undefined;
  }
}

function upload(id: string): string {
  return `?uploadId=${encodeComponent(id)}`;
}
