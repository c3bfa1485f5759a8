import { activityPhrases } from '../sinks/activity.ts';
import { reportNotes } from '../sinks/program-notes.ts';
import { unpainted } from '../sinks/screen.ts';
import { formatBytes } from '../text/format.ts';
import type { SavedRun } from './saved-run.ts';

/** What the run said under its totals. A file without totals has only what its seconds add up to. */
export function reportedNotes({ reported, total }: SavedRun): string[] {
  if (!reported?.client) {
    const phrases = activityPhrases(total, total);
    return phrases.length > 0 ? [`Over these seconds: ${phrases.join('; ')}.`] : [];
  }
  const notes = reportNotes(reported, total, unpainted);
  if (reported.verify) notes.push(`-verify: ${formatBytes(reported.verify.checked_bytes)} matched what was written.`);
  return notes.length > 0 ? ['Over the whole run:', ...notes.map((note) => note && `  ${note}`)] : [];
}
