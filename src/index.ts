export { LoaderError } from './errors.ts';
export { type LoadResult, type LoadRun, type RunSettings, runLoad } from './library.ts';
export type { LoadOptions } from './plan/build-plan.ts';
export type { IntervalReport, OperationReport, TotalsReport } from './sinks/report.ts';
