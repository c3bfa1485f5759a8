import { bucketValue, type Distribution } from '../metrics/histogram.ts';
import { errorCount, isPart, type OperationKind, type OperationStats, type Snapshot } from '../metrics/snapshot.ts';
import { TRACE_TIMERS } from '../metrics/trace.ts';
import { hasBegun, meanInFlight, operationsOf } from './operations.ts';
import { RUN_COUNTERS } from './run-counters.ts';

/** Seconds: ten steps a decade, from 10 µs to 800 s. They are the same in every loader, so that histograms add up. */
const BOUNDS = [-5, -4, -3, -2, -1, 0, 1, 2].flatMap((power): number[] =>
  [1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8].map((step): number => Number(`${step}e${power}`)),
);

interface Sample {
  readonly value: number;
  readonly labels?: Readonly<Record<string, string>>;
  readonly suffix?: string;
}

/** A metric, as prom-client's registry reads it. */
export interface Family {
  readonly name: string;
  readonly help: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly values: readonly (Sample & { readonly metricName: string })[];
}

type Measure = readonly [
  name: string,
  type: Family['type'],
  help: string,
  samples: (total: OperationStats, inFlight: number) => Sample[],
];

const MEASURES: readonly Measure[] = [
  ['operations_total', 'counter', 'Operations that succeeded.', ({ count }) => [{ value: count }]],
  ['objects_total', 'counter', 'Objects that they covered.', ({ objects }) => [{ value: objects }]],
  ['bytes_total', 'counter', 'Bytes that they moved.', ({ bytes }) => [{ value: bytes }]],
  // rate() cannot see a series' first value, so the rare error needs a counter that starts at 0.
  ['errors_total', 'counter', 'Operations that failed.', (stats) => [{ value: errorCount(stats) }]],
  [
    'errors_by_kind_total',
    'counter',
    'Operations that failed, by cause.',
    ({ errors }) => Object.entries(errors).map(([kind, { count }]) => ({ value: count, labels: { kind } })),
  ],
  ['in_flight', 'gauge', 'Mean number in flight over the last second.', (_, inFlight) => [{ value: inFlight }]],
  [
    'busy_seconds_total',
    'counter',
    'Time in flight, summed over operations.',
    ({ busyNs }) => [{ value: busyNs / 1e9 }],
  ],
  ['latency_seconds', 'histogram', 'Latency of operations that succeeded.', ({ latency }) => histogram(latency)],
  [
    'first_byte_seconds',
    'histogram',
    'Time to the first byte of the reply.',
    ({ firstByte }) => (firstByte.count > 0 ? histogram(firstByte) : []),
  ],
  [
    'service_seconds',
    'histogram',
    'Under -rate, the time from when an operation was sent.',
    ({ service }) => (service ? histogram(service) : []),
  ],
  ['traced_total', 'counter', 'Requests that were traced.', ({ trace }) => [{ value: trace?.count ?? 0 }]],
  [
    'trace_seconds_total',
    'counter',
    'Time that traced requests spent in each timer.',
    ({ trace }) => TRACE_TIMERS.map((timer, i) => ({ value: (trace?.sums[i] ?? 0) / 1e9, labels: { timer } })),
  ],
];

/** Parts have names of their own, so that a sum over `op` counts nothing twice. */
export function familiesOf(total: Snapshot, lastTick: Snapshot): Family[] {
  const operations = operationsOf(total);
  const groups = {
    loader: operations.filter(({ kind }): boolean => !isPart(kind)),
    loader_part: operations.filter(({ kind, stats }): boolean => isPart(kind) && hasBegun(stats)),
  };
  const families = Object.entries(groups).flatMap(([prefix, members]): Family[] =>
    MEASURES.map(([measure, type, help, samples]): Family => {
      const name = `${prefix}_${measure}`;
      const values = members.flatMap(({ kind: op, stats }): Family['values'] => {
        const recent = lastTick.operations[op];
        return samples(stats, recent ? meanInFlight(recent, lastTick) : 0).map(({ value, labels, suffix = '' }) => ({
          metricName: name + suffix,
          labels: { op, ...labels },
          value,
        }));
      });
      return { name, help, type, values };
    }),
  );
  return [...families.filter(({ values }): boolean => values.length > 0), ...runFamilies(total)];
}

/** A fleet's loaders, under names of their own, so that a sum over the fleet's names counts nothing twice. */
export function memberFamilies(members: readonly { loader: string; total: Snapshot; tick: Snapshot }[]): Family[] {
  const families = new Map<string, Family & { values: Family['values'][number][] }>();
  const rename = (name: string): string => name.replace('loader_', 'loader_member_');
  for (const { loader, total, tick } of members) {
    const isWanted = ({ labels }: Sample): boolean => hasBegun(total.operations[labels?.op as OperationKind]);
    for (const { name, help, type, values } of familiesOf(total, tick)) {
      if (/^loader_(part|first_byte)_/.test(name)) continue;
      const family = families.get(name) ?? { name: rename(name), help, type, values: [] };
      families.set(name, family);
      for (const { metricName, labels, value } of type === 'histogram' ? values.filter(isWanted) : values)
        family.values.push({ metricName: rename(metricName), labels: { ...labels, loader }, value });
    }
  }
  return [...families.values()];
}

/** All are there from the start, or rate() would miss the first checkpoint. */
function runFamilies(total: Snapshot): Family[] {
  return RUN_COUNTERS.map(({ group, name: measure, help, isTime, read }): Family => {
    const name = `loader_${group}_${measure}${isTime ? '_seconds' : ''}_total`;
    const value = read(total) / (isTime ? 1000 : 1);
    return { name, help, type: 'counter', values: [{ metricName: name, labels: {}, value }] };
  });
}

function histogram({ buckets, count, sum }: Distribution): Sample[] {
  let next = 0;
  let within = 0;
  const cumulative = BOUNDS.map((bound): Sample => {
    for (; next < buckets.length && bucketValue(buckets[next] as number) <= bound * 1e9; next += 2) {
      within += buckets[next + 1] as number;
    }
    return { suffix: '_bucket', labels: { le: String(bound) }, value: within };
  });
  return [
    ...cumulative,
    { suffix: '_bucket', labels: { le: '+Inf' }, value: count },
    { suffix: '_sum', value: sum / 1e9 },
    { suffix: '_count', value: count },
  ];
}
