export type Backend = 'graphite' | 'prometheus';

export interface Query {
  readonly text: string;
  /** For Prometheus. A Graphite query names its own series. */
  readonly legend?: string;
}

/** A panel appears on the dashboards for which it has queries. */
export interface Panel extends Partial<Record<Backend, readonly Query[]>> {
  readonly title: string;
  readonly description: string;
  /** Grafana's name for the unit. */
  readonly unit: string;
  readonly stacked?: boolean;
}

/** Separate loaders, and those of a composer, whose own `fleet` is their sum. */
export function ofEachLoader(metric: string, filter = ''): string {
  return `{__name__=~"loader_(member_)?${metric}",loader!="fleet"${filter}}`;
}

export function rate(metric: string, by: string, filter = ''): string {
  return `sum by (${by}) (rate(${ofEachLoader(metric, `,loader=~"$loader"${filter}`)}[$__rate_interval]))`;
}
