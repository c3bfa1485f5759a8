import type { Quantity } from '../metrics/thresholds.ts';
import { formatBytes, formatCount, formatLatency, formatRate } from '../text/format.ts';

const FORMATS: Record<Quantity, (value: number) => string> = {
  time: formatLatency,
  bytes: (value) => `${formatBytes(value)}/s`,
  rate: (value) => `${formatRate(value)}/s`,
  count: formatCount,
  percent: (value) => `${Number(value.toPrecision(3))}%`,
};

export function formatQuantity(quantity: Quantity, value: number): string {
  return FORMATS[quantity](value);
}
