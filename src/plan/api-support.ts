import { usageError } from '../errors.ts';
import type { LoadSettings } from './options/load.ts';
import { AIS_CHECKSUM_TYPES, type Target } from './plan.ts';

const THROUGH_AISTORE = 'Drop it, or go through AIStore.';

/** The flags that need AIStore's own API, and what to do without. */
const AISTORE_ONLY = {
  'arch.list': 'S3 cannot look inside a shard. Drop the flag, and shards are read whole.',
  'get-batchsize': THROUGH_AISTORE,
  randomproxy: THROUGH_AISTORE,
  bprops: THROUGH_AISTORE,
  latest: THROUGH_AISTORE,
  cached: THROUGH_AISTORE,
  nbi: THROUGH_AISTORE,
  etl: THROUGH_AISTORE,
  'etl-spec': THROUGH_AISTORE,
} as const;

function requireEncryptable(settings: LoadSettings, api: Target['api'], endpoint: string): void {
  if (api === 'ais' || endpoint.endsWith('/s3')) {
    throw usageError(
      '-encrypt is only for direct S3: AIStore has no SSE-C',
      'Name an S3 store with -s3endpoint, or drop it.',
    );
  }
  if (!endpoint.startsWith('https:')) {
    throw usageError('-encrypt sends its key with each request, so it needs TLS', 'Give -s3endpoint=https://HOST.');
  }
  const { seed, pctput, pctlist, pctdelete, objects, duration } = settings;
  if (!seed && pctput + objects === 0 && pctlist + pctdelete < 100 && duration !== 0) {
    throw usageError('-encrypt cannot read older objects with a new key', 'Give the -seed of the run that wrote them.');
  }
}

/** Refuses what the chosen store cannot do. */
export function requireFitting(settings: LoadSettings, { api, embedded, endpoint }: Target): void {
  if (api === 's3' && endpoint.endsWith('/s3') && settings.subdir?.includes('?')) {
    throw usageError(`AIStore's S3 face cuts a key at its "?", so every PUT would go to one object`, 'Change -subdir.');
  }
  if (api === 'ais' && settings.presign) {
    throw usageError('-presign is only for direct S3', 'Add -s3endpoint, or drop it.');
  }
  if (api === 'ais' && !AIS_CHECKSUM_TYPES.some((type) => type === settings['cksum-type'])) {
    throw usageError(
      `-cksum-type=${settings['cksum-type']} is only for direct S3`,
      `AIStore takes ${AIS_CHECKSUM_TYPES.join(', ')}.`,
    );
  }
  if (settings.serverprof && (api === 'ais' || embedded === 'always')) {
    throw usageError('-serverprof is only for MinIO', 'Name the server with -s3endpoint, or drop it.');
  }
  if (settings.encrypt) requireEncryptable(settings, api, endpoint);
  if (embedded === 'always' && (settings.etl || settings['etl-spec'])) {
    throw usageError('the embedded store runs no ETL', 'Use an AIStore cluster on Kubernetes.');
  }
  for (const [flag, hint] of Object.entries(AISTORE_ONLY)) {
    if (api === 's3' && settings[flag as keyof typeof AISTORE_ONLY]) {
      throw usageError(`-${flag} needs AIStore's own API, and this run talks S3`, hint);
    }
  }
}
