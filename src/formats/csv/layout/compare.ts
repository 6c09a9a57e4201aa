import { DataSourceError } from '../../../jobs/errors.js';
import { eachBlock } from '../../../places/content-stream.js';
import { knownName } from '../../sheet/frames.js';
import { agreements, clashes, isValue, kindOf, type Kind } from '../../sheet/kinds.js';
import { looseName } from '../../sheet/names.js';
import type { SheetRow } from '../../sheet/rows.js';
import { canonicalEncoding } from '../../text/codecs.js';
import { EncodingEvidence } from '../../text/encoding.js';
import { quote } from '../../text/message-phrases.js';
import type { TextFile } from '../../text/text-file.js';
import { formatOptionsOf, parserFor, surveyColumn, type FormatOptions, type ValueParser } from '../../values/index.js';
import type { CsvOptions } from '../options.js';
import { detectLayout } from './detect.js';
import { spell } from './doubt.js';
import type { Layout } from './layout.js';
import type { SavedLayout } from './saved.js';
import { formatName, surveyFile, type Survey } from './survey.js';

type Change = { cell: string; was: string };

const MAX_LISTED = 8;
const HOLDINGS: Record<string, string> = { number: 'numbers', date: 'dates', token: 'flags or addresses' };
/** A file that does not need one of these shows nothing against a layout that has it. */
const PLAIN: CsvOptions = { quote: '"', escape: false, quotedLines: false, rowNames: false, shortRows: false };

/** Refuses a file that is not laid out as `saved` says, and names what differs. It takes a pass over the file. */
export async function checkLayout(file: TextFile, saved: SavedLayout): Promise<void> {
  const quiet = file.withoutNotes();
  // Each would only garble what the later ones find.
  for (const compare of [encodingChanges, shapeChanges, contentChanges]) {
    const changes = await compare(quiet, saved);
    if (changes.length === 0) continue;
    const more = changes.length > MAX_LISTED ? `; and ${changes.length - MAX_LISTED} more` : '';
    throw new DataSourceError(
      `${file.label} differs from its saved layout: ${changes.slice(0, MAX_LISTED).join('; ')}${more}. ` +
        'If the change is meant, save the layout again with "towpath inspect <file> --save <layout>".',
    );
  }
}

async function encodingChanges(file: TextFile, { options }: SavedLayout): Promise<string[]> {
  const pinned = canonicalEncoding(options.encoding ?? file.encoding.name);
  let found = file.encoding.name;
  if (file.encoding.basis === 'given' && !/^utf-(16|32)/.test(pinned)) {
    const evidence = new EncodingEvidence(file.label);
    await eachBlock(file.source, (block) => (evidence.add(block), true));
    evidence.end();
    if (evidence.isUtf8 !== undefined && evidence.isUtf8 !== (pinned === 'utf-8')) {
      found = evidence.isUtf8 ? 'utf-8' : 'in another encoding';
    }
  }
  return found.startsWith(pinned) ? [] : [`it is ${found}, not ${pinned}`];
}

/** Where the evidence alone would take the file another way. */
async function shapeChanges(file: TextFile, { options, columns, chosen }: SavedLayout): Promise<string[]> {
  const kept = Object.entries(options).filter(([name]) => chosen.includes(name));
  const known = new Map(columns.flatMap(({ name }) => (name ? [[knownName(name), undefined]] : [])));
  const found = await detectLayout(file, Object.fromEntries(kept), known).catch(() => undefined);
  return Object.entries(found?.options ?? {}).flatMap(([key, value]) => {
    const name = key as keyof CsvOptions;
    const pinned = options[name] ?? value;
    if (value === pinned || value === undefined || value === PLAIN[name]) return [];
    if (name === 'delimiter' && columns.length < 2 && found!.columns.length < 2) return [];
    return `it reads with ${spell({ [name]: value })}, not ${spell({ [name]: pinned })}`;
  });
}

async function contentChanges(file: TextFile, saved: SavedLayout): Promise<string[]> {
  const { options, chosen } = saved;
  const layout = await detectLayout(file, options);
  const names = nameChanges(layout, saved);
  if (names.length > 0) return names;
  const survey = await surveyFile(file, layout, {
    ...options,
    footer: chosen.includes('footer') ? options.footer : undefined,
  });
  return [...footerChanges(survey, saved), ...valueChanges(survey.head, layout, saved)];
}

function nameChanges({ columns, headerCells }: Layout, saved: SavedLayout): string[] {
  // Where `columns` replaces the header, its own names are still a witness.
  const [found, wanted] =
    saved.header && headerCells?.[0]
      ? [headerCells[0], saved.header]
      : [columns, saved.columns.map(({ name }) => name)];
  const [loose, looseWanted] = [found.map(looseName), wanted.map(looseName)];
  const changes = [
    ...wanted.filter((_, at) => !loose.includes(looseWanted[at]!)).map((name) => `column ${quote(name)} is gone`),
    ...found.filter((_, at) => !looseWanted.includes(loose[at]!)).map((name) => `column ${quote(name)} is new`),
  ];
  if (changes.length > 0) return changes;
  if (found.length !== wanted.length) return [`it has ${found.length} columns, not ${wanted.length}`];
  const moved = loose.findIndex((name, at) => name !== looseWanted[at]);
  return moved < 0 ? [] : [`column ${moved + 1} is ${quote(found[moved]!)}, not ${quote(wanted[moved]!)}`];
}

function footerChanges({ footer }: Survey, saved: SavedLayout): string[] {
  const [rows, wanted] = [footer?.rows ?? 0, saved.options.footer ?? 0];
  if (rows !== wanted) return [`it has a footer of ${rows} ${rows === 1 ? 'row' : 'rows'}, not ${wanted}`];
  if (!footer || saved.footer === undefined || !saved.chosen.includes('footer') || footer.word === saved.footer)
    return [];
  return [`its footer begins with ${quote(footer.word)}, not ${quote(saved.footer)}`];
}

function valueChanges(head: SheetRow[], { delimiter, header }: Layout, { columns, options }: SavedLayout): string[] {
  const rows = head.filter(({ fault }) => !fault);
  const bad = head.find(({ fault }) => fault);
  if (rows.length * 2 < head.length) return [`most of its records are bad, such as line ${bad!.line}`];
  const kinds = columns.map(({ holds }) => holds);
  if (header === undefined && rows[0] && clashes(rows[0], kinds).length > 0 && agreements(rows[0], kinds) === 0) {
    return [`line ${rows[0].line} (${quote(rows[0].text)}) looks like a header`];
  }
  const names = columns.map(({ name }) => name);
  const hasValue = (cell: string): boolean => kindOf(cell) !== 'none' && !options.nulls?.includes(cell);
  return kinds.flatMap((kind, at) => {
    const name = formatName(names, at);
    const cells = rows.map(({ cells }) => cells[at] ?? '').filter(hasValue);
    const change = columnChange(cells, kind, formatOptionsOf(options, options.formats?.[name]), delimiter);
    return change ? `column ${quote(name)} has the likes of ${quote(change.cell)}, not ${change.was}` : [];
  });
}

/** A few bad cells are bad records. It takes the column as a whole to make a change. */
function columnChange(cells: string[], kind: Kind, pinned: FormatOptions, delimiter: string): Change | undefined {
  const change = (cell: string | undefined, was: string): Change | undefined => (cell ? { cell, was } : undefined);
  const strays = cells.filter((cell) => kindOf(cell) !== kind);
  if (isValue(kind) && strays.length * 2 > cells.length) return change(strays[0], HOLDINGS[kind]!);
  if (kind !== 'number' && kind !== 'date') return undefined;
  if (kind === 'number' && !pinned.decimal) {
    return change(
      cells.find((cell) => kindOf(cell) === kind && /\d[.,]\d/.test(cell)),
      'whole numbers',
    );
  }
  const survey = surveyColumn(kind, {}, { delimiter });
  for (const cell of cells) survey.add(cell);
  const [found, wanted] = [survey, surveyColumn(kind, pinned, {})].map((each) => parserFor(each.format()));
  const reads = (parser: ValueParser, cell: string): boolean => {
    try {
      return !!parser[kind === 'number' ? 'decimal' : 'timestamp'](cell);
    } catch {
      return false;
    }
  };
  const was = kind === 'number' ? `the decimal mark ${quote(pinned.decimal!)}` : `dates as ${pinned.dateFormat}`;
  const isPinned = kind === 'number' || pinned.dateFormat;
  return isPinned
    ? change(
        cells.find((cell) => reads(found!, cell) && !reads(wanted!, cell)),
        was,
      )
    : undefined;
}
