import { createHash } from 'node:crypto';
import type { LoaderError } from '../../errors.ts';
import { encodeComponent, encodePath } from '../../http/encode.ts';
import type { S3Target, Target } from '../../plan/plan.ts';
import type { Access } from '../access.ts';
import type { StoredItem } from '../backend.ts';
import type { Call, Reply } from '../control-client.ts';
import { addressOf, type BucketAddress } from './address.ts';
import { authorizerFor } from './authorizer.ts';
import { s3Failure } from './failure.ts';
import type { Headers } from './signer.ts';

export const DEFAULT_REGION = 'us-east-1';

/** Spells and signs the calls around a load on one bucket, and says why one failed. */
export class S3Calls {
  readonly address: BucketAddress;
  readonly uri: string;

  constructor(
    readonly target: Target & S3Target,
    bucket: string,
    private readonly access: () => Access,
  ) {
    this.address = addressOf(target, bucket);
    this.uri = `s3://${bucket}`;
  }

  get region(): string {
    return this.access().aws?.region ?? DEFAULT_REGION;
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
    const headers: Call['headers'] = ({ host }, legTarget) => {
      const lines = authorizerFor(this.access()).sign(method, host, legTarget, signed).split('\r\n').slice(0, -1);
      return { ...bodyHeaders, ...Object.fromEntries(lines.map((line) => line.split(/: (.*)/, 2))) };
    };
    return { method, origin: this.address.origin, target, headers, body };
  }
}
