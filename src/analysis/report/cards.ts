import { type Content, type Html, html } from './html.ts';
import { type Cell, reasons, shown } from './table.ts';

export type Card = readonly [name: string, value: Cell, detail: Cell];

/** A row of large figures. */
export function cardRow(id: string, label: Content, cards: readonly Card[]): Html {
  const items = cards.map(
    ([name, value, detail]) =>
      html`<div><dt>${name}</dt><dd class="big">${shown(value)}</dd><dd>${shown(detail)}</dd></div>`,
  );
  return html`<div class="cards" id="${id}"><h3>${label}</h3><dl>${items}</dl></div>${reasons(cards.map(([, value]) => value))}`;
}
