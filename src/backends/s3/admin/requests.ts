import { createHash } from 'node:crypto';
import type { LoaderError } from '../../../errors.ts';
import { encodeComponent, encodePath } from '../../../http/origin.ts';
import type { StoredItem } from '../../admin.ts';
import type { Credentials } from '../../credentials.ts';
import type { Call, Reply } from '../../http/control/call.ts';
import type { NamedTarget } from '../../http/control/connection-failure.ts';
import { addressOf, type BucketAddress } from '../address.ts';
import type { Headers } from '../signing/signer.ts';
import { authorizerFor } from '../signing/signer.ts';
import type { S3Target } from '../target.ts';
import { s3Failure } from './failure.ts';

export const DEFAULT_REGION = 'us-east-1';

/** Builds and signs the control calls on one bucket, and explains their failures. */
export class S3Requests {
  readonly address: BucketAddress;
  readonly uri: string;

  constructor(
    readonly target: S3Target & NamedTarget,
    bucket: string,
    private readonly credentials: () => Credentials,
  ) {
    this.address = addressOf(target, bucket);
    this.uri = `s3://${bucket}`;
  }

  get region(): string {
    return this.credentials().aws?.region ?? DEFAULT_REGION;
  }

  onBucket(method: Call['method'], query = '', body?: string): Call {
    return this.call(method, this.address.path + (query && `?${query}`), undefined, body);
  }

  onItem(method: Call['method'], { name, version, upload }: StoredItem, signed?: Headers): Call {
    const versionQuery = version === undefined ? '' : `?versionId=${encodeComponent(version)}`;
    const query = upload === undefined ? versionQuery : `?uploadId=${encodeComponent(upload)}`;
    return this.call(method, this.address.folder + encodePath(name) + query, signed);
  }

  /** `job` completes "cannot ...". */
  failure(job: string, reply: Reply): LoaderError {
    return s3Failure(job, reply, { target: this.target, region: this.region, hostStyle: this.address.hostStyle });
  }

  private call(method: Call['method'], target: string, signed?: Headers, body?: string): Call {
    const bodyHeaders = body && {
      'content-type': 'application/xml',
      'content-md5': createHash('md5').update(body).digest('base64'),
    };
    const headers: Call['headers'] = ({ host }, hopTarget) => {
      const lines = authorizerFor(this.credentials()).sign(method, host, hopTarget, signed).split('\r\n').slice(0, -1);
      return { ...bodyHeaders, ...Object.fromEntries(lines.map((line) => line.split(/: (.*)/, 2))) };
    };
    return { method, origin: this.address.origin, target, headers, body };
  }
}
