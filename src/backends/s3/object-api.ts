import { encodePath } from '../../http/encode.ts';
import type { Origin } from '../../http/origin.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import type { Body, HttpRequest } from '../../http/request.ts';
import type { Bucket, S3Target, Target } from '../../plan/plan.ts';
import type { Access } from '../access.ts';
import type { Checksum, ObjectApi } from '../backend.ts';
import { AIS_CHECKSUM, checksumIn, METADATA_CHECKSUM } from '../checksum-headers.ts';
import { addressOf, type BucketAddress } from './address.ts';
import { explainS3Error } from './error-body.ts';
import { Signer } from './signer.ts';

const MD5_ETAG = /^"?([\da-f]{32})"?$/i;

export class S3ObjectApi implements ObjectApi {
  private readonly address: BucketAddress;
  private signer: Signer;
  private readonly signGet = (origin: Origin, target: string): string => this.signer.sign('GET', origin.host, target);

  constructor(target: Target & S3Target, bucket: Bucket, access: Access) {
    this.address = addressOf(target, bucket.name);
    this.signer = new Signer(access);
  }

  get(name: string, range: string | undefined): HttpRequest {
    return {
      method: 'GET',
      origin: this.address.origin,
      target: this.address.folder + encodePath(name),
      headers:
        range === undefined
          ? this.signGet
          : (origin, target): string => `${this.signGet(origin, target)}Range: ${range}\r\n`,
    };
  }

  put(name: string, body: Body, checksum: Checksum | undefined): HttpRequest {
    return {
      method: 'PUT',
      origin: this.address.origin,
      target: this.address.folder + encodePath(name),
      headers: (origin, target): string => this.signer.sign('PUT', origin.host, target, checksum),
      body,
      throughGateway: this.address.aisGateway,
    };
  }

  checksumOf(head: ReplyHead): Checksum | undefined {
    return checksumIn(head, METADATA_CHECKSUM) ?? checksumIn(head, AIS_CHECKSUM) ?? this.md5InEtag(head);
  }

  explain(body: string): string {
    return explainS3Error(body);
  }

  renew(access: Access): void {
    this.signer = new Signer(access);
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
