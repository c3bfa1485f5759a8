import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { BACKENDS, dashboardJson } from '../../scripts/dashboards/build.ts';

test.each(BACKENDS)('the %s dashboard is current (npm run docs writes it)', (backend) => {
  const committed = readFileSync(new URL(`../../grafana/dashboards/${backend}.json`, import.meta.url), 'utf8');
  expect(JSON.parse(committed)).toEqual(JSON.parse(dashboardJson(backend)));
});

test.each(BACKENDS)('every panel of the %s dashboard has a legend', (backend) => {
  const panels = JSON.parse(dashboardJson(backend)).panels.filter(({ type }) => type !== 'row');
  expect(new Set(panels.map(({ options }) => options.legend.showLegend))).toEqual(new Set([true]));
});

test("the compose file mounts each of Graphite's files over the image's own", () => {
  const { services } = parse(readFileSync(new URL('../../grafana/compose.yaml', import.meta.url), 'utf8'));
  const files = readdirSync(new URL('../../grafana/graphite', import.meta.url));
  expect(services.graphite.volumes.sort()).toEqual(
    files.map((name) => `./graphite/${name}:/opt/graphite/conf/${name}:ro`).sort(),
  );
});
