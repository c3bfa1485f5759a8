import type { TrainingModel } from './models.ts';
import type { DataLoader, Training } from './plan.ts';

const USUAL_PREFETCH = 2;
/** tf.data keeps twice as many files open ahead as it draws from. */
const TF_ROUNDS_OPEN = 3;

/** Whose rules a data loader follows, and how far it reads ahead unless `-prefetch` says. */
export function shapeOfLoader(
  dataLoader: DataLoader,
  model: TrainingModel | undefined,
  readThreads: number,
): Pick<Training, 'readOrder' | 'prefetch'> {
  if (dataLoader !== 'dlio') return { readOrder: dataLoader, prefetch: USUAL_PREFETCH };
  // On tf.data, DLIO's parsing stage holds batches too. On PyTorch, it shares its prefetch size among the workers.
  return model?.framework === 'tf'
    ? { readOrder: 'tf', prefetch: USUAL_PREFETCH + (model.parseThreads ?? 1) }
    : { readOrder: 'pytorch', prefetch: Math.ceil(USUAL_PREFETCH / readThreads) };
}

/** The most reads that one accelerator has in flight. */
export function readersOf({ readOrder, readThreads, samplesPerName }: Training): number {
  return readOrder === 'tf' && samplesPerName === 1 ? TF_ROUNDS_OPEN * readThreads : readThreads;
}

/** For how many steps a read begins before its samples are needed, while the store keeps up. */
export function stepsAhead(training: Training, samplesPerRead: number): number {
  const { readOrder, prefetch, readThreads, batchSize, samplesPerName } = training;
  if (readOrder === 'pytorch') return prefetch * readThreads;
  const reads = samplesPerName > 1 ? readThreads : readersOf(training) - readThreads;
  return prefetch + (reads * samplesPerRead) / batchSize;
}
