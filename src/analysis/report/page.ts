import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { readOwnFile } from '../../installation.ts';
import { formatSpan, plural } from '../../text/format.ts';
import { productVersion } from '../../version.ts';
import type { SavedRun } from '../saved-run.ts';
import { standardNotes } from '../segmenter.ts';
import { Html, html } from './html.ts';
import { badge, type ShownRun } from './section.ts';
import { SECTIONS } from './sections/all.ts';
import { STYLE } from './style.ts';

/** They become one script, so they may import only each other, and their names must not clash. */
const BROWSER_MODULES = ['../../text/format.js', './browser/units.js', './browser/plot.js', './browser/main.js'];

export interface Assets {
  readonly script: string;
  readonly style: string;
}

/** A stretch of the page that a live update replaces as a whole, by the id of its element. */
export type Blocks = Readonly<Record<string, string>>;

export async function loadAssets(): Promise<Assets> {
  const uplot = (name: string): Promise<string> =>
    readOwnFile(createRequire(import.meta.url).resolve(`uplot/dist/${name}`));
  const modules = await Promise.all(BROWSER_MODULES.map((path) => readOwnFile(new URL(path, import.meta.url))));
  const script = [await uplot('uPlot.iife.min.js'), ...modules.map((code) => code.replace(/^import .*$/gm, ''))];
  // A browser hashes the text after it has made the line ends alike.
  return { script: script.join('\n').replaceAll('\r', ''), style: (await uplot('uPlot.min.css')).trim() + STYLE };
}

export function renderBlocks(saved: readonly SavedRun[]): Blocks {
  const runs = saved.map((run, index) => ({ ...run, index }));
  const sections = SECTIONS.map(({ id, title, render }): [string, string] => {
    const content = render(runs);
    return [id, content ? html`<h2>${title}</h2>${content}`.markup : ''];
  });
  return { top: header(runs).markup, ...Object.fromEntries(sections) };
}

/** With `updates`, the page follows the events at that path. Without, it can reach nothing at all. */
export function renderPage(runs: readonly SavedRun[], { script, style }: Assets, updates?: string): string {
  const policy = [
    "default-src 'none'",
    `script-src '${hashOf(script)}'`,
    `style-src '${hashOf(style)}'`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    ...(updates ? ["connect-src 'self'"] : []),
  ];
  const blocks = Object.entries(renderBlocks(runs)).map(
    ([id, markup]) => html`<section id="${id}">${new Html(markup)}</section>\n`,
  );
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Load report: ${runs.map(({ name }) => name).join(', ')}</title>
<link rel="icon" href="data:,">
<style>${new Html(style)}</style>
</head>
<body data-updates="${updates}">
<main>
${blocks}<noscript>The charts need JavaScript.</noscript>
<footer>Made by loader ${productVersion()}. Sizes are binary: 1 MiB is 1,048,576 bytes. Charts by uPlot (MIT licence, © Leon Sorokin).</footer>
</main>
<script type="module">${new Html(script)}</script>
</body>
</html>
`.markup;
}

function hashOf(text: string): string {
  return `sha256-${createHash('sha256').update(text).digest('base64')}`;
}

/** What was run, and what a reader must know before trusting its figures. */
export function header(runs: readonly ShownRun[]): Html {
  const several = runs.length > 1;
  const lines = runs.map(
    (run) =>
      html`<li>${several && badge(run)}<b>${run.name}</b>${factsOf(run).map((fact) => html`<span>${fact}</span>`)}</li>`,
  );
  const notes = runs.flatMap((run): Html[] => {
    const note = (kind: string, text: string): Html => html`<p class="${kind}">${several && badge(run)} ${text}</p>`;
    const warnings = warningsOf(run);
    const known = standardNotes({ ...run, cutShort: false });
    // The warnings say it, where the notes tell of a file that was cut short.
    const said = standardNotes(run).filter((text) => !known.includes(text));
    const others = run.notes.filter((text) => !said.includes(text));
    return [...warnings.map((text) => note('note warning', text)), ...others.map((text) => note('note', text))];
  });
  const live = runs.find(({ source }) => source === 'live');
  const state = live && (live.reported ? 'Finished' : 'Running');
  return html`<h1>Storage load report ${state && html`<span id="state" class="${state}">${state}</span>`}</h1><ul class="runs">${lines}</ul>${notes}`;
}

function factsOf({ total, reported, settings }: ShownRun): string[] {
  const start = new Date(total.startMs);
  const facts = [
    reported?.bucket ?? settings.bucket,
    reported?.endpoint ?? settings.endpoint,
    start.getTime() > 0 && `${start.toISOString().slice(0, -5).replace('T', ' ')} UTC`,
    formatSpan(total.endMs - total.startMs),
    reported?.warmup && 'after a warm-up',
    reported && plural(reported.workers, 'worker'),
    reported?.fleet && plural(reported.fleet.loaders.length, 'loader'),
  ];
  return facts.filter((fact) => typeof fact === 'string');
}

/** The run's own, and then those of how it ended. */
function warningsOf({ cutShort, reported, warnings }: ShownRun): string[] {
  const ofEnding = [
    cutShort && 'Cut short: the file ends before its run did. The figures cover only what was saved.',
    reported?.partial && 'Partial: a loader was lost, so the fleet made less load than was asked for.',
    reported?.ended_by === 'interrupt' && 'This run was interrupted.',
    reported?.ended_by === 'failure' && 'A failure ended this run.',
  ];
  return [...warnings, ...ofEnding.filter((warning) => typeof warning === 'string')];
}
