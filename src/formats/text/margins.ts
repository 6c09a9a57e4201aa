import type { Lines } from './lines.js';

/** They are stored with every chunk. */
const MAX_CHARACTERS = 64 * 1024;

type Side = 'title' | 'trailer';

/** Stored in cursors. */
export type MarginLines = { title?: string[]; trailer?: string[] };

/** Keeps the lines that a reader passes over above and below the records of its files, for the step's result. */
export class Margins {
  private room = MAX_CHARACTERS;

  constructor(
    private readonly note: (text: string) => void,
    private kept: MarginLines = {},
  ) {
    for (const text of Object.values(kept).flat()) this.room -= text.length;
  }

  get lines(): MarginLines {
    return this.kept;
  }

  /** Keeps those from `lines.next` up to the line `until`, unless they are blank. */
  keep(side: Side, lines: Lines, until: number): void {
    const added: string[] = [];
    for (let line = lines.next; line < Math.min(until, lines.end) && this.room >= 0; line++) {
      const text = lines.text(line);
      if (/^\s*\x1a?$/.test(text)) continue; // eslint-disable-line no-control-regex -- the end mark of DOS
      if ((this.room -= text.length) >= 0) added.push(text);
      else this.note(`The result shows only the first ${MAX_CHARACTERS >> 10} KiB of title and trailer lines.`);
    }
    if (added.length > 0) this.kept = { ...this.kept, [side]: [...(this.kept[side] ?? []), ...added] };
  }
}
