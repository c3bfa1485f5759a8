import { totalmem } from 'node:os';
import { LoaderError } from '../errors.ts';
import type { Plan, Training } from '../plan/plan.ts';
import { formatBytes, formatCount, plural } from '../text/format.ts';
import { namesForSteps, stepsPerEpoch } from '../workload/samples.ts';
import type { Narrator } from './sink.ts';

const FEWEST_STEPS = 2;
const AMPLE_STEPS = 500;
const AMPLE_MEMORIES = 5;

export interface Holdings {
  readonly names: number;
  /** 0 where sizes are not known. */
  readonly bytes: number;
}

/** What `-objects` is going to write. */
export function holdingsToCome({ load, objects, listing }: Plan): Holdings {
  const files = listing.insideShards && objects.shards.percent > 0 ? (objects.shards.files ?? 1) : 1;
  return { names: load.dataSetObjects * files, bytes: (load.dataSetObjects * (objects.minSize + objects.maxSize)) / 2 };
}

export function mostAccelerators(training: Training, names: number): number {
  return Math.floor(names / namesForSteps(training, FEWEST_STEPS));
}

/** Refuses a data set that is too small, warns of one that a cache could hold, and notes the real size of a sample. */
export function fitTraining(training: Training, { names, bytes }: Holdings, narrator: Narrator): Training {
  const { accelerators, samplesPerName } = training;
  const sampleBytes = bytes > 0 ? Math.ceil(bytes / names / samplesPerName) : training.sampleBytes;
  const need = (steps: number): string => {
    const count = accelerators * namesForSteps(training, steps);
    const size = sampleBytes > 0 ? ` (${formatBytes(count * samplesPerName * sampleBytes)})` : '';
    return plural(count, samplesPerName > 1 ? 'shard' : 'sample') + size;
  };
  if (accelerators > mostAccelerators(training, names)) {
    throw new LoaderError(
      `the data set is too small: two steps of ${plural(accelerators, 'accelerator')} need ${need(FEWEST_STEPS)}, and it has ${formatCount(names)}`,
      'Write more with -objects, or lower -accelerators or -batch-size.',
    );
  }
  const ampleBytes = AMPLE_MEMORIES * totalmem();
  if (stepsPerEpoch(training, names) < AMPLE_STEPS || (bytes > 0 && bytes < ampleBytes)) {
    const size = bytes > 0 ? `${formatBytes(bytes)} ` : '';
    narrator.say(
      'warning',
      `This ${size}data set may be served from a cache. For a result to trust, use at least ${need(AMPLE_STEPS)}, and five times the clients' memory (${formatBytes(ampleBytes)} for this host).`,
    );
  }
  return { ...training, sampleBytes, sizedSamples: bytes > 0 ? names * samplesPerName : null };
}
