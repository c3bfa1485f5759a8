import { fieldsOf } from '../../../input/json.ts';
import type { AwsKeys, Credentials } from '../../credentials.ts';
import type { ControlClient } from '../../http/control/client.ts';
import { localTimes } from '../../http/control/paging.ts';
import type { S3Requests } from '../admin/requests.ts';
import { parseDocument, textOf } from '../admin/xml-document.ts';

/** A directory bucket takes only the keys of a session, which lasts five minutes and cannot be extended. */
export class ExpressSession {
  private keys: AwsKeys | undefined;
  private renewAt = 0;
  private renewing: Promise<void> | undefined;

  /** `calls` are signed with the run's own keys. */
  constructor(
    private readonly calls: S3Requests,
    private readonly client: ControlClient,
  ) {}

  /** `own` with the session's keys in place of its own. */
  readonly apply = (own: Credentials): Credentials =>
    own.aws && this.keys ? { ...own, aws: { ...own.aws, keys: this.keys } } : own;

  get isDue(): boolean {
    return Date.now() >= this.renewAt;
  }

  /** Starts a new session if there is none, or half of the last has passed. */
  readonly refresh = async (): Promise<void> => {
    if (!this.isDue) return;
    this.renewing ??= this.create().finally(() => {
      this.renewing = undefined;
    });
    await this.renewing;
  };

  private create(): Promise<void> {
    const { calls } = this;
    return this.client.ask(calls.onBucket('GET', 'session'), (reply) => {
      const result = reply.ok ? parseDocument(reply.body, 'CreateSessionResult', 'CreateSessionOutput') : undefined;
      const fields = fieldsOf(result?.Credentials);
      const [accessKeyId = '', secretAccessKey = '', sessionToken = ''] = [
        fields.AccessKeyId,
        fields.SecretAccessKey,
        fields.SessionToken,
      ].map((field) => textOf(field).trim());
      const { timeMs } = localTimes(reply)(textOf(fields.Expiration).trim());
      if (timeMs === undefined || ![accessKeyId, secretAccessKey, sessionToken].every((key) => /^[!-~]+$/.test(key))) {
        // The body of a reply that succeeded holds secrets, however it is garbled.
        throw calls.failure(`start a session for ${calls.uri}`, reply.ok ? { ...reply, body: '' } : reply);
      }
      this.keys = { accessKeyId, secretAccessKey, sessionToken, isExpressSession: true };
      this.renewAt = (Date.now() + timeMs) / 2;
    });
  }
}
