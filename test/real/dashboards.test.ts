import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { IDLE } from '../../src/metrics/snapshot.ts';
import { prometheusSink } from '../../src/sinks/prometheus.ts';
import { statsdSink } from '../../src/sinks/statsd.ts';
import { BUSY_SECOND, STALLED_SECOND } from '../sinks/sample-programs.ts';
import { INTERVALS, planWith, span } from '../sinks/sample-run.ts';
import { runJson } from '../support/loader.ts';
import { FLUSH_SECONDS, graphite, PATIENCE, render, statsdPort, sum, valuesOf } from './graphite-queries.ts';
import { findServer } from './peers.ts';

const [prometheus, scraped] = findServer('prometheus', 'PROMETHEUS_URL', 'SCRAPED_ADDRESSES') ?? [];
const OPS = ['get', 'put'];
const PHASES = ['proxy', 'target']
  .flatMap((leg) => ['conn', 'header', 'request', 'response'].map((phase) => leg + phase))
  .concat('posthttp');
const AMOUNT_KEYS = { Throughput: 'bytes', Operations: 'count', Errors: 'errors' };
const SERVICE_PANEL = 'p99 service time by loader';
/** From what two loaders send of BUSY_SECOND and STALLED_SECOND. A mean of their own shares would differ. */
const PROGRAM_PANELS = {
  Utilisation: { utilisation: 1000 / 4000 },
  'What accelerators waited for': { store: 2860 / 4000, barrier: 40 / 4000, checkpoints: 100 / 4000 },
  Samples: { samples: 90 },
  'Checkpoint time': { write: 3, restore: 0.5 },
  'Late and missed operations': { late: 7, missed: 3 },
  'Repeated reads': { repeats: 50 / 400 },
  'Verified bytes': { checked: 4096, unchecked: 1024 },
  'Loader threads busy': { busy: 1200 / 4000 },
};
const PER_SECOND = ['Samples', 'Late and missed operations', 'Verified bytes'];
const SIMULATED = [BUSY_SECOND, STALLED_SECOND].map((second) => ({ second, id: randomInt(2 ** 31).toString(16) }));
let runs = [];

/** Each panel's title and queries. One that the tests below do not know fails. */
function panelsOf(backend, ofPrograms = false) {
  const { panels } = JSON.parse(readFileSync(new URL(`../../grafana/dashboards/${backend}.json`, import.meta.url)));
  const others = [...Object.keys(PROGRAM_PANELS), SERVICE_PANEL];
  return panels
    .filter(({ type, title }) => type !== 'row' && others.includes(title) === ofPrograms)
    .map(({ title, targets }) => [title, targets]);
}

/** For each series of a panel that adds things up, the runs and operations that it covers. */
function groupsOf(title) {
  return title.endsWith('by loader') ? runs.map((run) => [run.name, [run], OPS]) : OPS.map((op) => [op, runs, [op]]);
}

const totalOf = (members, ops, amount) => sum(members.flatMap((run) => ops.map((op) => amount(run.totals[op]))));

function expectBetween(value, values, factor = 1.0001) {
  expect(value).toBeGreaterThanOrEqual(Math.min(...values) / factor);
  expect(value).toBeLessThanOrEqual(Math.max(...values) * factor);
}

beforeAll(async () => {
  if (!graphite && !prometheus) return;
  const start = async (i) => {
    const id = randomInt(2 ** 31);
    const run = await runJson([
      ...['-embedded', '-pctput=30', '-threads=1', `-numworkers=${1 + 2 * i}`, `-loaderid=${id}`, '-trace-http'],
      // Reads that start past the end of the smaller objects fail.
      ...['-minsize=1KiB', '-maxsize=8KiB', '-readoff=2KiB', '-readlen=100', '-duration=4s', '-statsinterval=1'],
      ...(graphite ? [`-statsdport=${statsdPort}`] : []),
      ...(prometheus ? [`-prometheus=${scraped.split(',')[i]}`] : []),
    ]);
    expect(run.totals.get.errors, run.stderr).toBeGreaterThan(0);
    return { ...run, name: `${hostname().replace(/[^\w-]/g, '_')}-${id.toString(16)}` };
  };
  runs = await Promise.all([0, 1].map(start));
});

describe.skipIf(!graphite)('Graphite', () => {
  const chosen = () => `{${runs.map(({ name }) => name)}}`;
  const ask = async ({ target }) => {
    const series = await render(target.replaceAll('$loader', chosen()));
    return (name) => series[name].map(([value]) => value);
  };

  beforeAll(async () => {
    const { stats } = planWith({ stats: { statsd: { port: Number(statsdPort), tags: false } } });
    const warn = (text) => expect.fail(text);
    const fleet = await statsdSink(stats, { address: '127.0.0.1', prefix: 'loaderfleet', source: null, warn });
    fleet.start();
    fleet.interval(INTERVALS[0], INTERVALS[0]);
    const p99 = async () => (await valuesOf('stats.gauges.loaderfleet.get.p99latency')).at(-1);
    await vi.waitFor(async () => expect(await p99()).toBeGreaterThan(0), PATIENCE);
    await fleet.finish({ total: INTERVALS[0] });
    const counted = async () => sum(await valuesOf(`stats_counts.aisloader.${chosen()}.{get,put}.count`));
    const all = totalOf(runs, OPS, ({ count }) => Number(count));
    await vi.waitFor(async () => expect(await counted()).toBe(all), PATIENCE);
  });

  describe('of training, a rate and the checks', () => {
    const askOf = async ({ target }) => {
      const series = await render(target.replaceAll('$loader', `{${SIMULATED.map(({ id }) => `h-${id}`)}}`));
      return Object.entries(series).map(([name, points]) => [name, points.map(([value]) => value)]);
    };

    beforeAll(async () => {
      const { stats } = planWith({ stats: { statsd: { port: Number(statsdPort), tags: false } } });
      const options = { address: '127.0.0.1', prefix: 'aisloader', warn: (text) => expect.fail(text) };
      const sinks = await Promise.all(
        SIMULATED.map(({ id }) => statsdSink(stats, { ...options, source: { host: 'h', id } })),
      );
      for (const [i, { second }] of SIMULATED.entries()) {
        sinks[i].start();
        sinks[i].interval(second, second);
      }
      await vi.waitFor(async () => {
        for (const [, targets] of panelsOf('graphite', true)) {
          for (const target of targets) expect((await askOf(target))[0][1].some(Boolean)).toBe(true);
        }
      }, PATIENCE);
      await Promise.all(sinks.map((sink, i) => sink.finish({ total: SIMULATED[i].second })));
    });

    test.each(panelsOf('graphite', true))('%s', async (title, targets) => {
      const series = (await Promise.all(targets.map(askOf))).flat();
      if (title === SERVICE_PANEL) return expectBetween(Math.max(...series[0][1]), [20], 1.01);
      expect(series.map(([name]) => name)).toEqual(Object.keys(PROGRAM_PANELS[title]));
      for (const [name, values] of series) {
        const shown = PER_SECOND.includes(title) ? sum(values) * FLUSH_SECONDS : Math.max(...values);
        expect(shown).toBeCloseTo(PROGRAM_PANELS[title][name], 6);
      }
    });
  });

  // A gauge is sampled at each flush, so its points are held against the intervals that make up the totals.
  test.each(panelsOf('graphite'))('%s', async (title, targets) => {
    const valuesIn = await ask(targets[0]);
    const [, percentile] = /^(p\d+) latency by loader$/.exec(title) ?? [];
    const [, traced] = /^Where a (\w+)'s time/.exec(title) ?? [];
    if (/^(Operations|Errors)( by loader)?$/.test(title)) {
      for (const [name, members, ops] of groupsOf(title)) {
        const total = totalOf(members, ops, (report) => Number(report[AMOUNT_KEYS[title.split(' ')[0]]]));
        expect(sum(valuesIn(name)) * FLUSH_SECONDS).toBe(total);
      }
    } else if (/^Throughput( by loader)?$/.test(title)) {
      for (const [name, members, ops] of groupsOf(title)) {
        const [first, second = [0]] = members.map(({ intervals }) => [
          0,
          ...intervals.map((interval) => sum(ops.map((op) => Number(interval[op].throughput)))),
        ]);
        for (const value of valuesIn(name)) expect(first.flatMap((a) => second.map((b) => a + b))).toContain(value);
        expect(Math.max(...valuesIn(name))).toBeGreaterThan(0);
      }
    } else if (/^In flight( by loader)?$/.test(title)) {
      for (const [name, members] of groupsOf(title)) {
        const workers = sum(members.map(({ totals }) => totals.workers));
        expectBetween(Math.max(...valuesIn(name)), [workers / 20, workers], 1.01);
      }
    } else if (percentile) {
      for (const { name, intervals } of runs) {
        for (const op of OPS) {
          const shown = Math.max(...valuesIn(`${name}.${op}`));
          expect(intervals.map((interval) => interval[op][`${percentile}_latency`] / 1e6)).toContain(shown);
        }
      }
    } else if (traced) {
      const traces = runs.flatMap(({ intervals }) => intervals.flatMap((one) => one[traced.toLowerCase()].trace ?? []));
      for (const phase of PHASES) {
        expect(valuesIn(phase)).not.toEqual([]);
        const means = traces.map((trace) => trace[phase] / 1e6);
        for (const value of valuesIn(phase)) expectBetween(value, means);
      }
    } else {
      expect(title).toBe('Fleet latency percentiles');
      for (const [i, [name, ms]] of Object.entries({ p50: 500, p90: 900, p99: 990, p999: 999 }).entries()) {
        expectBetween(Math.max(...(await ask(targets[i]))(`get.${name}latency`)), [ms], 1.005);
      }
    }
  });
});

describe.skipIf(!prometheus)('Prometheus', () => {
  const WINDOW_SECONDS = 300;
  /** The ratio of one bound of the histogram to the one before. */
  const BUCKET_WIDTH = 1.29;

  async function ask({ expr, legendFormat, loaders = runs.map(({ name }) => name) }) {
    const query = expr.replaceAll('$loader', loaders.join('|')).replaceAll('$__rate_interval', `${WINDOW_SECONDS}s`);
    const reply = await (await fetch(`${prometheus}/api/v1/query?${new URLSearchParams({ query })}`)).json();
    expect(reply.status, reply.error).toBe('success');
    const legend = (labels) => legendFormat.replace(/{{(\w+)}}/g, (_, label) => labels[label]);
    return Object.fromEntries(reply.data.result.map(({ metric, value }) => [legend(metric), Number(value[1])]));
  }

  /** rate() extrapolates, so the query goes twice: as it is, and with each counter's final value in its place. */
  async function askBoth(target) {
    const exact = await ask({ ...target, expr: target.expr.replaceAll('rate(', 'last_over_time(') });
    const shown = await ask(target);
    expect(Object.keys(shown).sort()).toEqual(Object.keys(exact).sort());
    return { exact, shown };
  }

  beforeAll(async () => {
    const expr = 'sum(last_over_time(loader_operations_total{loader=~"$loader"}[$__rate_interval]))';
    const all = totalOf(runs, OPS, ({ count }) => Number(count));
    await vi.waitFor(async () => expect(await ask({ expr, legendFormat: 'all' })).toEqual({ all }), PATIENCE);
  });

  describe('of training, a rate and the checks', () => {
    const loaders = SIMULATED.map(({ id }) => id);

    beforeAll(async () => {
      const scrapedAs = (expr, all) =>
        vi.waitFor(async () => expect(await ask({ expr, legendFormat: 'all', loaders })).toEqual({ all }), PATIENCE);
      const samples = 'loader_train_samples_total{loader=~"$loader"}';
      const serve = async (address, i) => {
        const [host, port] = address.split(':');
        const sink = await prometheusSink({ host, port: Number(port) }, { loader: loaders[i], inform() {} });
        await sink.start();
        return sink;
      };
      const sinks = await Promise.all(scraped.split(',').slice(0, 2).map(serve));
      // The service time appears with the first operation, and rate() sees only what comes after that.
      const begun = span(0, 0, { get: { ...IDLE, service: IDLE.latency } });
      sinks[0].tick(begun, begun);
      await scrapedAs('count(loader_service_seconds_count{loader=~"$loader"})', 1);
      await scrapedAs(`count(${samples})`, 2);
      for (const [i, { second }] of SIMULATED.entries()) sinks[i].tick(second, second);
      await scrapedAs(`sum(${samples})`, 90);
      await Promise.all(sinks.map((sink, i) => sink.finish({ total: SIMULATED[i].second })));
    });

    test.each(panelsOf('prometheus', true))('%s', async (title, targets) => {
      const answers = await Promise.all(targets.map((target) => askBoth({ ...target, loaders })));
      const exact = Object.assign({}, ...answers.map((answer) => answer.exact));
      if (title === SERVICE_PANEL) return expectBetween(exact[`${loaders[0]} get`], [20], BUCKET_WIDTH);
      const expected = Object.entries(PROGRAM_PANELS[title]).map(([name, value]) => [name, expect.closeTo(value, 6)]);
      expect(exact).toEqual(Object.fromEntries(expected));
    });
  });

  test.each(panelsOf('prometheus'))('%s', async (title, targets) => {
    const { exact, shown } = await askBoth(targets[0]);
    const [, amount] = /^(Throughput|Operations|Errors)( by loader)?$/.exec(title) ?? [];
    const [, percentile] = /^(p\d+) latency by loader$/.exec(title) ?? [];
    const [, traced] = /^Where a (\w+)'s time/.exec(title) ?? [];
    if (amount) {
      for (const [name, members, ops] of groupsOf(title)) {
        expect(exact[name]).toBe(totalOf(members, ops, (report) => Number(report[AMOUNT_KEYS[amount]])));
        expectBetween(shown[name] * WINDOW_SECONDS, [exact[name]], 1.5);
      }
    } else if (/^In flight( by loader)?$/.test(title)) {
      for (const [name, members, ops] of groupsOf(title)) {
        const succeeding = totalOf(members, ops, ({ count, latency }) => (count * latency) / 1e9);
        const workerSeconds = sum(members.map(({ totals }) => (totals.workers * totals.get.duration) / 1e9));
        expectBetween(exact[name], [succeeding, workerSeconds], 1.01);
        expectBetween(shown[name] * WINDOW_SECONDS, [exact[name]], 1.5);
      }
    } else if (percentile) {
      for (const { name, totals } of runs) {
        for (const op of OPS) {
          expectBetween(exact[`${name} ${op}`], [totals[op][`${percentile}_latency`] / 1e6], BUCKET_WIDTH);
          expectBetween(
            shown[`${name} ${op}`],
            [totals[op].min_latency / 1e6, totals[op].max_latency / 1e6],
            BUCKET_WIDTH,
          );
        }
      }
    } else if (traced) {
      const traces = runs.map(({ totals }) => totals[traced.toLowerCase()].trace);
      expect(Object.keys(exact).sort()).toEqual(PHASES.toSorted());
      for (const phase of PHASES) {
        const mean = sum(traces.map((trace) => trace[phase] * trace.count)) / sum(traces.map(({ count }) => count));
        expect(exact[phase]).toBeCloseTo(mean / 1e6, 5);
      }
    } else if (title === 'Errors by kind') {
      const kinds = Object.keys(runs[0].totals.get.errors_by_kind);
      const count = (kind) => totalOf(runs, ['get'], (report) => report.errors_by_kind[kind]);
      expect(exact).toEqual(Object.fromEntries(kinds.map((kind) => [`get ${kind}`, count(kind)])));
    } else {
      expect(title).toBe('Fleet latency percentiles');
      for (const [i, name] of ['p50', 'p90', 'p99', 'p999'].entries()) {
        const fleet = await askBoth(targets[i]);
        for (const op of OPS) {
          const own = runs.map(({ totals }) => totals[op][`${name}_latency`] / 1e6);
          expectBetween(fleet.exact[`${op} ${name}`], own, BUCKET_WIDTH);
        }
      }
    }
  });
});
