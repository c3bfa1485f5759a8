import type { Plan } from '../plan/plan.ts';
import type { Access } from './access.ts';
import { AisBucketApi } from './ais/bucket-api.ts';
import type { BucketApi } from './backend.ts';
import { ControlClient } from './control-client.ts';
import { S3BucketApi } from './s3/bucket-api.ts';

/** `access` is asked before each call, so that renewed credentials take effect. `close` ends the calls in flight. */
export function createBucketApi(plan: Plan, access: () => Access, notify?: (text: string) => void): BucketApi {
  const { target } = plan;
  const client = new ControlClient(target, access, notify);
  return target.api === 's3' ? new S3BucketApi(plan, target, client, access) : new AisBucketApi(plan, client, access);
}
