import { emptySnapshot } from '../../metrics/snapshot.ts';
import { operationsOf } from '../../sinks/operations.ts';
import type { SavedRun } from '../saved-run.ts';
import { type Axis, isOrdered, numberIn, type Variation, variationOf } from './axes.ts';
import { type Point, pointsOf } from './points.ts';

/** Beyond the knee, each doubling of the setting adds less than this share of throughput. */
const KNEE_GAIN = 0.15;

/** The points that differ in one setting alone, in its order. */
export interface Curve {
  /** The other settings' values. */
  readonly name: string;
  readonly points: readonly Point[];
  readonly knee: Point | undefined;
}

/** All the points of one kind of operation. */
export interface CurveSet extends Variation {
  readonly label: string;
  readonly points: readonly Point[];
  /** What stands for throughput: operations that move no data have only a rate. */
  readonly measure: 'throughput' | 'rate';
}

export function curveSets(runs: readonly SavedRun[]): CurveSet[] {
  const all = runs.flatMap(pointsOf);
  return operationsOf(emptySnapshot(0)).flatMap(({ kind, label }): CurveSet[] => {
    const points = all.filter((point) => point.kind === kind);
    if (points.length === 0) return [];
    const measure = points.some(({ throughput }) => throughput > 0) ? 'throughput' : 'rate';
    return [{ label, points, measure, ...variationOf(points.map(({ run }) => run)) }];
  });
}

export function curvesAlong(axis: Axis, { axes, points, measure, main }: CurveSet): Curve[] {
  const others = axes.filter((other) => other !== axis && other.values.length > 1);
  const placeOn = ({ values, valueIn }: Axis, { run }: Point): number => values.indexOf(valueIn(run));
  const inOrder = points.toSorted(
    (a, b) => [...others, axis].map((each) => placeOn(each, a) - placeOn(each, b)).find(Boolean) ?? 0,
  );
  const byName = new Map<string, Point[]>();
  for (const point of inOrder) {
    const name = others.map((other) => `${other.name}=${other.valueIn(point.run)}`).join(' ');
    byName.set(name, [...(byName.get(name) ?? []), point]);
  }
  const hasKnees = axis === main && isOrdered(axis);
  return [...byName].map(([name, line]) => ({
    name,
    points: line,
    knee: hasKnees
      ? kneeOf(
          line,
          ({ run }) => numberIn(axis.valueIn(run)) ?? 0,
          (point) => point[measure],
        )
      : undefined,
  }));
}

/** By gain for each doubling, so that the answer does not depend on how far apart the points lie. */
export function kneeOf<P>(line: readonly P[], x: (point: P) => number, y: (point: P) => number): P | undefined {
  const gainsLittle = (from: P, to: P): boolean => y(to) < y(from) * (1 + KNEE_GAIN) ** Math.log2(x(to) / x(from));
  // A line that rises to its end has not shown its knee yet.
  return line.slice(0, -1).find((point, i) => line.slice(i + 1).every((later) => gainsLittle(point, later)));
}

export function kneesOf(set: CurveSet): Point[] {
  return curvesAlong(set.main, set).flatMap(({ knee }) => knee ?? []);
}

export function remarksOn(point: Point, knees: readonly Point[]): string[] {
  return [...(knees.includes(point) ? ['knee'] : []), ...(point.isLoaderBound ? ['loader'] : [])];
}

const REMARKS: Readonly<Record<string, string>> = {
  knee: `"knee": from here on, twice as much adds under ${100 * KNEE_GAIN}% of throughput.`,
  loader: '"loader": the loader was the limit, so the store may have more to give.',
};

/** The meaning of each remark that these points have. */
export function legendOf(points: readonly Point[], knees: readonly Point[]): string[] {
  const used = new Set(points.flatMap((point) => remarksOn(point, knees)));
  return Object.entries(REMARKS).flatMap(([word, meaning]) => (used.has(word) ? meaning : []));
}
