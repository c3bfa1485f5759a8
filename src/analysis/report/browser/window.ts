import type UPlot from 'uplot';

export interface PageElement {
  innerHTML: string;
  textContent: string;
  className: string;
  open: boolean;
  readonly clientWidth: number;
  readonly dataset: Readonly<Record<string, string | undefined>>;
  scrollLeft: number;
  append(child: unknown): void;
  querySelectorAll(selector: string): Iterable<PageElement>;
}

/** The browser's API, as far as the page uses it. TypeScript's DOM library would declare `name` in every file. */
export interface PageWindow {
  readonly document: { readonly body: PageElement; getElementById(id: string): PageElement | null };
  readonly EventSource: new (
    url: string,
  ) => { addEventListener(type: string, listener: (event: { data: string }) => void): void; close(): void };
  addEventListener(
    type: 'resize' | 'toggle' | 'beforeprint' | 'afterprint',
    listener: () => void,
    capture?: boolean,
  ): void;
  matchMedia(query: string): { addEventListener(type: 'change', listener: () => void): void };
  getComputedStyle(element: PageElement): { getPropertyValue(name: string): string };
}

export type Plotter = typeof UPlot;
