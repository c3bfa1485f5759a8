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
import { explainS3Error } from './error-body.ts';
import { Signer } from './signer.ts';
import { escapeXml, unescapeXml } from './xml-text.ts';

const MD5_ETAG = /^"?([\da-f]{32})"?$/i;

export class S3ObjectApi implements ObjectApi {
  readonly catalog: CatalogApi;
  private readonly address: BucketAddress;
  private readonly presigns: boolean;
  private authorizer!: Authorizer;
  private presigner: Signer | undefined;
  private bearer = '';

  constructor(target: Target & S3Target, bucket: Bucket, access: Access) {
    this.address = addressOf(target, bucket.name);
    this.presigns = target.presign;
    this.renew(access);
    this.catalog = s3Catalog(this.address, (method, path, lines, body) => this.requestTo(method, path, lines, body));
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
    this.authorizer = authorizerFor(access);
    this.presigner = this.presigns ? new Signer(access) : undefined;
    this.bearer = bearerLine(access);
  }

  private request(
    method: HttpRequest['method'],
    name: string,
    query: string,
    lines: string,
    body?: Body,
    checksum?: Checksum,
  ): HttpRequest {
    return this.requestTo(method, this.address.folder + encodePath(name) + query, lines, body, checksum);
  }

  private requestTo(
    method: HttpRequest['method'],
    target: string,
    lines: string,
    body?: Body,
    checksum?: Checksum,
  ): HttpRequest {
    const { origin, aisGateway } = this.address;
    const { presigner } = this;
    return {
      method,
      origin,
      target: presigner ? presigner.presign(method, origin.host, target, checksum) : target,
      headers: presigner
        ? (): string => this.bearer + metadataLines(checksum) + lines
        : (leg: Origin, legTarget: string): string =>
            this.authorizer.sign(method, leg.host, legTarget, checksum) + lines,
      body,
      throughGateway: aisGateway && method === 'PUT',
    };
  }

  /** AIStore, KMS or customer keys, and directory buckets all give ETags that only look like an MD5. */
  private md5InEtag(head: ReplyHead): Checksum | undefined {
    const digits = MD5_ETAG.exec(head.header('etag') ?? '')?.[1];
    const isMd5 =
      !this.address.aisGateway &&
      (head.header('x-amz-server-side-encryption') ?? 'AES256') === 'AES256' &&
      head.header('x-amz-server-side-encryption-customer-algorithm') === undefined &&
      head.header('x-amz-storage-class') !== 'EXPRESS_ONEZONE';
    return digits && isMd5 ? { type: 'md5', value: digits.toLowerCase() } : undefined;
  }
}

function upload(id: string): string {
  return `?uploadId=${encodeComponent(id)}`;
}
