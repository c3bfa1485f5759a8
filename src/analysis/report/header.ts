import { formatSpan, plural } from '../../text/format.ts';
import { standardNotes } from '../segmenter.ts';
import { type Html, html } from './html.ts';
import { badge, type ShownRun } from './section.ts';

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
  return html`<h1>Object store load report ${state && html`<span id="state" class="${state}">${state}</span>`}</h1><ul class="runs">${lines}</ul>${notes}`;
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
