import type { Blocks } from '../page.ts';
import { drawCharts, fitCharts } from './plot.ts';
import type { PageWindow } from './window.ts';

declare const window: PageWindow;

const { body } = window.document;
drawCharts(body);
window.addEventListener('resize', fitCharts);
for (const query of ['print', '(prefers-color-scheme: dark)']) {
  window.matchMedia(query).addEventListener('change', fitCharts);
}
if (body.dataset.updates) follow(body.dataset.updates);

function follow(path: string): void {
  const showing = new Map<string, string>();
  const events = new window.EventSource(path);
  events.addEventListener('message', ({ data }) => {
    for (const [id, markup] of Object.entries(JSON.parse(data) as Blocks)) {
      if (showing.get(id) !== markup) replaceBlock(id, markup);
      showing.set(id, markup);
    }
    fitCharts();
  });
  events.addEventListener('end', () => events.close());
  events.addEventListener('error', () => {
    showing.clear();
    const state = window.document.getElementById('state');
    if (state) Object.assign(state, { className: 'bad', textContent: 'Disconnected: these figures are not final' });
  });
}

function replaceBlock(id: string, markup: string): void {
  const block = window.document.getElementById(id);
  if (!block) return;
  const scrolled = [...block.querySelectorAll('.table')].map(({ scrollLeft }) => scrollLeft);
  block.innerHTML = markup;
  for (const [i, table] of [...block.querySelectorAll('.table')].entries()) table.scrollLeft = scrolled[i] ?? 0;
  drawCharts(block);
}
