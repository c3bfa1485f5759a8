import { createHmac } from 'node:crypto';
import { encodeComponent } from '../../http/encode.ts';
import type { Access, AwsCredentials } from '../access.ts';
import type { Checksum } from '../backend.ts';
import { METADATA_CHECKSUM, metadataLines } from '../checksum-headers.ts';
import { canonicalTarget } from './canonical-target.ts';
import { PrefixedHmac, sha256 } from './sha256.ts';

const ALGORITHM = 'AWS4-HMAC-SHA256';
const PAYLOAD = 'UNSIGNED-PAYLOAD';
/** A URL is used as soon as it is made. The hour allows for a server whose clock is ahead. */
const URL_LIFE_SECONDS = 3600;

/** The parts of a request that depend only on which headers it signs. */
interface Layout {
  /** The canonical request from the session token on. */
  readonly canonicalEnd: string;
  /** The header lines, up to the signature. */
  readonly lines: string;
}

/** All that the requests of one second have in common. */
interface Moment {
  readonly second: number;
  readonly hmac: PrefixedHmac;
  readonly canonicalDate: string;
  readonly plain: Layout;
  readonly withChecksum: Layout;
  /** A presigned URL's parameters, but for its signed headers and its signature. */
  readonly query: string;
}

export interface SignerOptions {
  /** Signed and sent with every request. Their names are in lower case and in order, after `x-amz-security-token`. */
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** The hash of every request's body, in hex. */
  readonly payload?: string;
}

export function headerLines(headers: SignerOptions['headers'] = {}): string {
  return Object.entries(headers)
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join('');
}

/** Signature Version 4 for S3. A request costs three hashes and a few joins; the rest is done once a second. */
export class Signer {
  private readonly credentials: AwsCredentials;
  private readonly region: string;
  private readonly headers: Readonly<Record<string, string>>;
  private readonly payload: string;
  /** What `headers` add to a presigned request's signed names, and to its canonical form. */
  private readonly moreNames: string;
  private readonly moreCanonical: string;
  private moment: Moment | undefined;

  constructor({ aws }: Access, { headers = {}, payload = PAYLOAD }: SignerOptions = {}) {
    if (!aws) throw new TypeError('S3 requests need AWS credentials');
    this.credentials = aws.credentials;
    this.region = aws.region;
    this.headers = headers;
    this.payload = payload;
    this.moreNames = ['', ...Object.keys(headers)].join(';');
    this.moreCanonical = canonicalLines(headers);
  }

  /** Header lines, each ending in CRLF. A checksum goes along as user metadata, which must be signed. */
  sign(method: string, host: string, target: string, checksum?: Checksum): string {
    const { hmac, canonicalDate, plain, withChecksum } = this.now();
    const start = `${method}\n${canonicalTarget(target)}\nhost:${host}\n${canonicalDate}`;
    if (!checksum) return `${plain.lines}${hmac.hexOf(sha256(start + plain.canonicalEnd, 'hex'))}\r\n`;

    const signature = hmac.hexOf(sha256(start + canonicalMetadata(checksum) + withChecksum.canonicalEnd, 'hex'));
    return `${withChecksum.lines}${signature}\r\n${metadataLines(checksum)}`;
  }

  /** The target with its signature in the query. The request must still carry the checksum's and the signer's headers. */
  presign(method: string, host: string, target: string, checksum?: Checksum): string {
    const { hmac, query } = this.now();
    const names = (checksum ? `host;${METADATA_CHECKSUM.type};${METADATA_CHECKSUM.value}` : 'host') + this.moreNames;
    const unsigned = `${target}${target.includes('?') ? '&' : '?'}${query}&X-Amz-SignedHeaders=${encodeComponent(names)}`;
    const headers = `host:${host}\n${checksum ? canonicalMetadata(checksum) : ''}${this.moreCanonical}`;
    const canonical = `${method}\n${canonicalTarget(unsigned)}\n${headers}\n${names}\n${PAYLOAD}`;
    return `${unsigned}&X-Amz-Signature=${hmac.hexOf(sha256(canonical, 'hex'))}`;
  }

  private now(): Moment {
    const second = Math.floor(Date.now() / 1000);
    if (this.moment?.second !== second) this.moment = this.prepare(second);
    return this.moment;
  }

  private prepare(second: number): Moment {
    const { accessKeyId, secretAccessKey, sessionToken } = this.credentials;
    const date = new Date(second * 1000).toISOString().replace(/[-:]|\.000/g, '');
    const scopeParts = [date.slice(0, 8), this.region, 's3', 'aws4_request'];
    const scope = scopeParts.join('/');
    const key = scopeParts.reduce<Buffer>(
      (parent, part) => createHmac('sha256', parent).update(part).digest(),
      Buffer.from(`AWS4${secretAccessKey}`),
    );
    const { payload } = this;
    const last = { ...(sessionToken && { 'x-amz-security-token': sessionToken }), ...this.headers };
    const layout = (metadata: readonly string[]): Layout => {
      const names = ['host', 'x-amz-content-sha256', 'x-amz-date', ...metadata, ...Object.keys(last)].join(';');
      return {
        canonicalEnd: `${canonicalLines(last)}\n${names}\n${payload}`,
        lines: [
          headerLines({ 'x-amz-content-sha256': payload, 'x-amz-date': date, ...last }),
          `Authorization: ${ALGORITHM} Credential=${accessKeyId}/${scope}, SignedHeaders=${names}, Signature=`,
        ].join(''),
      };
    };
    return {
      second,
      hmac: new PrefixedHmac(key, `${ALGORITHM}\n${date}\n${scope}\n`),
      canonicalDate: `x-amz-content-sha256:${payload}\nx-amz-date:${date}\n`,
      query: [
        `X-Amz-Algorithm=${ALGORITHM}`,
        `X-Amz-Credential=${encodeComponent(`${accessKeyId}/${scope}`)}`,
        `X-Amz-Date=${date}`,
        `X-Amz-Expires=${URL_LIFE_SECONDS}`,
        ...(sessionToken ? [`X-Amz-Security-Token=${encodeComponent(sessionToken)}`] : []),
      ].join('&'),
      plain: layout([]),
      withChecksum: layout([METADATA_CHECKSUM.type, METADATA_CHECKSUM.value]),
    };
  }
}

function canonicalLines(headers: Readonly<Record<string, string>>): string {
  return Object.entries(headers)
    .map(([name, value]) => `${name}:${value}\n`)
    .join('');
}

function canonicalMetadata({ type, value }: Checksum): string {
  return `${METADATA_CHECKSUM.type}:${type}\n${METADATA_CHECKSUM.value}:${value}\n`;
}
