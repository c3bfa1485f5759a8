import type { Plan } from '../plan/plan.ts';
import type { Access } from './access.ts';
import { AisObjectApi } from './ais/object-api.ts';
import type { ObjectApi } from './backend.ts';
import { S3ObjectApi } from './s3/object-api.ts';

/** Every load thread loads this module, so nothing behind it may import a heavy library. */
export function createObjectApi(plan: Plan, access: Access): ObjectApi {
  const { target } = plan;
  return target.api === 's3' ? new S3ObjectApi(target, plan, access) : new AisObjectApi(target, plan, access);
}
