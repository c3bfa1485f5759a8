import { writeFileSync } from 'node:fs';
import { referencePage } from '../src/cli/help/reference-page.ts';
import { ALL_TABLES } from '../src/cli/tables.ts';

// Runs from dist/scripts/.
writeFileSync(new URL('../../docs/flags.md', import.meta.url), referencePage(ALL_TABLES));
