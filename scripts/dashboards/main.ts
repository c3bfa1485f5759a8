import { writeFileSync } from 'node:fs';
import { BACKENDS, dashboardJson } from './build.ts';

// This runs from dist/scripts/dashboards.
for (const backend of BACKENDS) {
  writeFileSync(new URL(`../../../grafana/dashboards/${backend}.json`, import.meta.url), dashboardJson(backend));
}
