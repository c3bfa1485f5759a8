import { encodePath } from '../../http/encode.ts';
import { basePathOf, type Origin, originOf } from '../../http/origin.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import type { Body, HttpRequest } from '../../http/request.ts';
import type { Bucket, Target } from '../../plan/plan.ts';
import type { Checksum, ObjectApi } from '../backend.ts';
import { AIS_CHECKSUM, checksumIn } from '../checksum-headers.ts';
import { gistOf } from '../excerpt.ts';
import { bucketQuery, objectFolder } from './address.ts';
import { parseAisError } from './json.ts';

const noHeaders = (): string => '';

export class AisObjectApi implements ObjectApi {
  private readonly origin: Origin;
  private readonly folder: string;
  private readonly getQuery: string;
  private readonly putQuery: string;

  constructor({ endpoint }: Target, bucket: Bucket) {
    this.origin = originOf(endpoint);
    this.folder = `${basePathOf(endpoint)}/v1/${objectFolder(bucket)}`;
    this.getQuery = `?${bucketQuery(bucket)}`;
    // As in aisloader: the target need not look for an older version of the object first.
    this.putQuery = `${this.getQuery}&skip_vc=true`;
  }

  get(name: string, range: string | undefined): HttpRequest {
    return {
      method: 'GET',
      origin: this.origin,
      target: this.folder + encodePath(name) + this.getQuery,
      headers: range === undefined ? noHeaders : (): string => `Range: ${range}\r\n`,
    };
  }

  put(name: string, body: Body, checksum: Checksum | undefined): HttpRequest {
    const lines = checksum ? `Ais-Checksum-Type: ${checksum.type}\r\nAis-Checksum-Value: ${checksum.value}\r\n` : '';
    return {
      method: 'PUT',
      origin: this.origin,
      target: this.folder + encodePath(name) + this.putQuery,
      headers: (): string => lines,
      body,
      throughGateway: true,
    };
  }

  checksumOf(head: ReplyHead): Checksum | undefined {
    return checksumIn(head, AIS_CHECKSUM);
  }

  explain(body: string): string {
    return parseAisError(body)?.message ?? gistOf(body);
  }

  renew(): void {
    // These requests carry no credentials.
  }
}
