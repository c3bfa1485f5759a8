import { encodeComponent, encodePath } from '../../http/encode.ts';
import type { Origin } from '../../http/origin.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import { type Body, bufferBody, type HttpRequest } from '../../http/request.ts';
import type { Bucket, S3Target, Target } from '../../plan/plan.ts';
import type { ObjectPath } from '../../workload/operation.ts';
import { type Access, bearerLine } from '../access.ts';
import type { CatalogApi, Checksum, MultipartApi, ObjectApi } from '../backend.ts';
import { AIS_CHECKSUM, checksumIn, METADATA_CHECKSUM, metadataLines } from '../checksum-headers.ts';
import { addressOf, type BucketAddress } from './address.ts';
import { type Authorizer, authorizerFor } from './authorizer.ts';
import { s3Catalog } from './catalog-api.ts';
import { customerKeyHeaders } from './customer-key.ts';
import { explainS3Error } from './error-body.ts';
import { headerLines, Signer } from './signer.ts';
import { escapeXml, unescapeXml } from './xml-text.ts';

const MD5_ETAG = /^"?([\da-f]{32})"?$/i;

/** How requests are let in. With a presigner, `lines` go in place of the authorizer's. */
interface Admission {
  readonly authorizer: Authorizer;
  readonly presigner: Signer | undefined;
  readonly lines: string;
}

export class S3ObjectApi implements ObjectApi {
  readonly catalog: CatalogApi;
  private readonly address: BucketAddress;
  private readonly presigns: boolean;
  private readonly keyHeaders: Record<string, string> | undefined;
  /** Calls that touch an object's bytes carry the customer's key, if there is one. The others may not. */
  private keyed!: Admission;
  private plain!: Admission;

  constructor(target: Target & S3Target, bucket: Bucket, access: Access, keySeed: string) {
    this.keyHeaders = target.encrypt ? customerKeyHeaders(keySeed) : undefined;
    this.address = addressOf(target, bucket.name);
    this.presigns = target.presign;
    this.renew(access);
    this.catalog = s3Catalog(this.address, (method, path, lines, body) =>
      this.requestTo(false, method, path, lines, body),
    );
  }

  get({ name }: ObjectPath, range: string | undefined): HttpRequest {
    return this.request('GET', name, '', range === undefined ? '' : `Range: ${range}\r\n`);
  }

  head(name: string): HttpRequest {
    return this.request('HEAD', name, '', '');
  }

  put(name: string, body: Body, checksum: Checksum | undefined): HttpRequest {
    return this.request('PUT', name, '', '', body, checksum);
  }

  readonly multipart: MultipartApi = {
    checksumCovers: 'object',
    begin: (name, checksum) => this.request('POST', name, '?uploads', '', undefined, checksum),
    uploadIdIn: (reply) => unescapeXml(/<UploadId>([^<]{1,4096})</.exec(reply)?.[1] ?? '') || undefined,
    part: (name, id, number, body) => this.request('PUT', name, `${upload(id)}&partNumber=${number}`, '', body),
    complete: (name, id, etags) => {
      const parts = etags.map(
        (etag, i) => `<Part><PartNumber>${i + 1}</PartNumber><ETag>${escapeXml(etag)}</ETag></Part>`,
      );
      const body = bufferBody(Buffer.from(`<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`));
      return this.request('POST', name, upload(id), 'Content-Type: application/xml\r\n', body);
    },
    faultIn: (reply) => (reply.includes('<Error>') ? explainS3Error(reply) : undefined),
    abort: (name, id) => this.request('DELETE', name, upload(id), ''),
  };

  checksumOf(head: ReplyHead): Checksum | undefined {
    return checksumIn(head, METADATA_CHECKSUM) ?? checksumIn(head, AIS_CHECKSUM) ?? this.md5InEtag(head);
  }

  explain(body: string): string {
    return explainS3Error(body);
  }

  renew(access: Access): void {
    const admission = (headers?: Record<string, string>): Admission => ({
      authorizer: authorizerFor(access, headers),
      presigner: this.presigns ? new Signer(access, { headers }) : undefined,
      lines: bearerLine(access) + headerLines(headers),
    });
    this.plain = admission();
    this.keyed = this.keyHeaders ? admission(this.keyHeaders) : this.plain;
  }

  private request(
    method: HttpRequest['method'],
    name: string,
    query: string,
    lines: string,
    body?: Body,
    checksum?: Checksum,
  ): HttpRequest {
    return this.requestTo(
      method !== 'DELETE',
      method,
      this.address.folder + encodePath(name) + query,
      lines,
      body,
      checksum,
    );
  }

  private requestTo(
    withKey: boolean,
    method: HttpRequest['method'],
    target: string,
    lines: string,
    body?: Body,
    checksum?: Checksum,
  ): HttpRequest {
    const { origin, aisGateway } = this.address;
    const { presigner, lines: ownLines } = withKey ? this.keyed : this.plain;
    return {
      method,
      origin,
      target: presigner ? presigner.presign(method, origin.host, target, checksum) : target,
      headers: presigner
        ? (): string => ownLines + metadataLines(checksum) + lines
        : (leg: Origin, legTarget: string): string =>
            (withKey ? this.keyed : this.plain).authorizer.sign(method, leg.host, legTarget, checksum) + lines,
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
      head.header('x-amz-server-side-encryption-customer-algorithm') === undefined &&
      head.header('x-amz-storage-class') !== 'EXPRESS_ONEZONE';
    return digits && isMd5 ? { type: 'md5', value: digits.toLowerCase() } : undefined;
  }
}

function upload(id: string): string {
  return `?uploadId=${encodeComponent(id)}`;
}
