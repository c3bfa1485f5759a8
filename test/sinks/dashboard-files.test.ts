import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BACKENDS, dashboardJson } from '../../scripts/dashboards/build.ts';

test.each(BACKENDS)('the %s dashboard is current (npm run docs writes it)', (backend) => {
  const committed = readFileSync(new URL(`../../grafana/dashboards/${backend}.json`, import.meta.url), 'utf8');
  expect(JSON.parse(committed)).toEqual(JSON.parse(dashboardJson(backend)));
});
