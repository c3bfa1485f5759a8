import type { TlsSettings } from '../http/origin.ts';

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

/** The secrets of a run. They stay out of the Plan, which is shown and saved. Plain data, so threads can take it. */
export interface Access {
  readonly aws?: { readonly credentials: AwsCredentials; readonly region: string };
  readonly tls: TlsSettings;
}
