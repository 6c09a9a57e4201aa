import type { Reject } from '../../jobs/listeners.js';
import { problemOf } from '../../jobs/reject-reason.js';

type Span = [from: number, to: number];

const plain = (text: string): string => text.replace(/[\s"_\ufeff]/g, '').toLowerCase();

function cellsOf(line: string, delimiter: string): Span[] {
  const spans: Span[] = [[0, line.length]];
  for (let at = 0, isQuoted = false; at < line.length; at++) {
    if (line[at] === '"') isQuoted = !isQuoted;
    if (isQuoted || line[at] !== delimiter) continue;
    spans.at(-1)![1] = at;
    spans.push([at + 1, line.length]);
  }
  return spans;
}

function underHeader(record: string, header: string, column: string): Span | undefined {
  for (const delimiter of ',;\t|') {
    const [names, cells] = [cellsOf(header, delimiter), cellsOf(record, delimiter)];
    const found = names.flatMap((span, at) => (plain(header.slice(...span)) === plain(column) ? at : []));
    if (found.length === 1 && names.length === cells.length) return cells[found[0]!];
  }
  return undefined;
}

function theOnly(record: string, text: string | undefined): Span | undefined {
  const at = text ? record.indexOf(text) : -1;
  return at >= 0 && at === record.lastIndexOf(text!) ? [at, at + text!.length] : undefined;
}

/** Where in a reject's text the cell is that its message names, if that is beyond doubt. Its layout is not stored. */
export function cellAtFault(reject: Reject): Span | undefined {
  const { record, header } = reject;
  const { problem, column = /\bKey \((\w+)\)=/.exec(problem)?.[1] } = problemOf(reject);
  if (column === undefined) return undefined;
  const key = theOnly(record, `${JSON.stringify(column)}:`);
  const value = key && /^\s*(?:"(?:[^"\\]|\\.)*"|[\w.+-]+)/.exec(record.slice(key[1]));
  if (value) return [key[0], key[1] + value[0].length];
  return (
    (header === undefined ? undefined : underHeader(record, header, column)) ??
    theOnly(record, /^"([^"]+)"/.exec(problem)?.[1])
  );
}
