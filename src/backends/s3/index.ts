import { LARGEST_S3_PART } from '../../plan/ceilings.ts';
import { CHECKSUM_TYPES } from '../../plan/choices.ts';
import type { Plan, Target } from '../../plan/plan.ts';
import { endpointsOf } from '../../plan/traits.ts';
import type { Backend, RecordedTarget } from '../backend.ts';
import type { Driver, DriverSettings } from '../driver.ts';
import { mostSockets } from '../http/endpoints.ts';
import { MAX_KEYS_PER_DELETE } from './catalog-api.ts';
import { isS3Checksum } from './checksums.ts';
import { checkS3Plan } from './limits.ts';
import { S3_CALLS, S3ObjectApi } from './object-api.ts';
import type { S3Target } from './target.ts';
import { planS3, S3_OPTIONS } from './target.ts';

const WANTS_CHECKSUM = /content-md5|x-amz-checksum|x-amz-sdk-checksum/i;

export const S3: Backend<typeof S3_OPTIONS> = {
  name: 's3',
  title: 'S3',
  options: S3_OPTIONS,
  refusal: ['is only for direct S3', 'Add -s3endpoint, or drop it.'],
  calls: Object.keys(S3_CALLS),
  can: ['serverProfiles', 'versions'],
  checksums: CHECKSUM_TYPES,
  largestPut: LARGEST_S3_PART,
  mostKeys: MAX_KEYS_PER_DELETE,
  plan: planS3,
  check: checkS3Plan,
  describe({ target }: Plan) {
    const { presign, encrypt } = target as S3Target;
    return { target: [presign && 'presigned URLs', encrypt && 'SSE-C'] };
  },
  advise({ objects: { checksum } }: Plan, examples: readonly string[]): string | undefined {
    if (!examples.some((example) => WANTS_CHECKSUM.test(example))) return undefined;
    return isS3Checksum(checksum)
      ? `The store refuses -cksum-type=${checksum}, or wants another checksum. Most take md5 or crc32.`
      : 'The store demands a checksum with each upload, as a bucket with Object Lock does. Add -cksum-type=md5 or crc32.';
  },
  openFiles: (plan, inFlight) => mostSockets(plan, inFlight, endpointsOf(plan.target).length, 1),
  record(target: Target): Partial<RecordedTarget> {
    const { pathStyle, profile, encrypt } = target as S3Target;
    return { path_style: pathStyle, profile, encrypt };
  },
  reopen: ({ endpoint, path_style, profile, encrypt }) => ({
    flags: { s3endpoint: endpoint, s3profile: profile ?? undefined, 's3-use-path-style': path_style, encrypt },
  }),
  async openDriver(settings: DriverSettings): Promise<Driver> {
    const { openHttpDriver } = await import('../http/driver.ts');
    const { plan, credentials } = settings;
    return openHttpDriver(settings, S3_CALLS, (target) => new S3ObjectApi(target as S3Target, plan, credentials));
  },
  loadAdmin: async () => (await import('./admin/module.ts')).S3_ADMIN,
};
