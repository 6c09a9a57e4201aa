import { posix } from 'node:path';
import { DataSourceError } from '../../jobs/errors.js';
import { didYouMean } from '../../jobs/suggest.js';
import type { Source } from '../../places/contract.js';
import { Archive } from '../../places/zip/archive.js';
import { checkSize } from '../../places/zip/index.js';
import { quote } from '../text/message-phrases.js';
import { damaged, readPart } from './part.js';
import { OLD_WORKBOOK, ZIP } from './signatures.js';
import { SharedStrings, unescaped } from './strings.js';
import { type Look, Styles } from './styles.js';

const KEPT_MS = 30_000;

/** What it takes to read one sheet. */
export interface Workbook {
  sheet: { name: string; part: string };
  /** The names of the other visible sheets. */
  others: string[];
  is1904: boolean;
  looks: Look[];
  strings: SharedStrings;
  /** The sheet's checksum has been found right. */
  isSound?: boolean;
  /** Filled in once the sheet has been read to its end. */
  merged?: { count: number; first: string };
}

type Relation = { id: string; type: string; part: string };

/** A file is read from its top several times over when a step begins. */
let last: { id: string; book: Workbook } | undefined;

/** `sheet` is a name, or a place counted from 1. Without it, the first visible one. */
export async function workbookOf(source: Source, label: string, sheet: string | number | undefined): Promise<Workbook> {
  const id = JSON.stringify([source.path, source.stamp, sheet]);
  if (last?.id === id) return last.book;
  await refuseOthers(source, label);
  const archive = await Archive.open(source);
  try {
    checkSize(source, [...archive.entries.values()].flat());
    last = { id, book: await read(archive, label, sheet) };
    setTimeout(() => (last = last?.id === id ? undefined : last), KEPT_MS).unref();
    return last.book;
  } finally {
    await archive.close();
  }
}

async function refuseOthers(source: Source, label: string): Promise<void> {
  const ranges = await source.open();
  const head = (await ranges.read(0, 8).finally(() => ranges.close()))?.toString('latin1') ?? '';
  if (head.startsWith(ZIP)) return;
  if (head === '') throw new DataSourceError(`${label} is empty. Check that it was written or fetched in full.`);
  throw new DataSourceError(
    head.startsWith(OLD_WORKBOOK)
      ? `${label} is an old .xls workbook, or one with a password. Save it as .xlsx, with no password.`
      : `${label} is no .xlsx workbook. If it is text, read it as CSV.`,
  );
}

async function relationsOf(archive: Archive, label: string, part: string): Promise<Relation[]> {
  const { dir, base } = posix.parse(part);
  const relations: Relation[] = [];
  await readPart(archive, label, posix.join(dir, '_rels', `${base}.rels`), {
    open(name, { Id = '', Type = '', Target = '' }) {
      if (name !== 'Relationship') return;
      relations.push({ id: Id, type: posix.basename(Type), part: posix.resolve('/', dir, Target).slice(1) });
    },
  });
  return relations;
}

async function read(archive: Archive, label: string, wanted: string | number | undefined): Promise<Workbook> {
  const roots = archive.entries.has('_rels/.rels') ? await relationsOf(archive, label, '') : [];
  const main = roots.find(({ type }) => type === 'officeDocument')?.part;
  if (!main?.endsWith('.xml')) {
    throw new DataSourceError(
      `${label} is a zip file, but no .xlsx workbook. Save it as one, or name an archive .zip.`,
    );
  }
  const relations = await relationsOf(archive, label, main);
  const sheets: { name: string; part: string; isHidden: boolean }[] = [];
  let is1904 = false;
  await readPart(archive, label, main, {
    open(name, attributes) {
      if (name === 'workbookPr') is1904 ||= ['1', 'true'].includes(attributes.date1904!);
      if (name !== 'sheet') return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const part = relations.find((each) => each.id === id && each.type === 'worksheet')?.part;
      const isHidden = /hidden/i.test(attributes.state ?? '');
      if (part) sheets.push({ name: unescaped(attributes.name ?? ''), part, isHidden });
    },
  });
  const visible = sheets.filter(({ isHidden }) => !isHidden);
  if (sheets.length === 0) throw damaged(label, 'it has no sheet of cells');
  const sheet =
    wanted === undefined
      ? (visible[0] ?? sheets[0])
      : (sheets.find(({ name }) => typeof wanted === 'string' && name.toLowerCase() === wanted.toLowerCase()) ??
        visible[Number(wanted) - 1]);
  if (!sheet) {
    const names = sheets.map(({ name }) => name);
    throw new DataSourceError(
      `${label} has no sheet ${quote(String(wanted))}. Set \`sheet\` to one of ${names.map((name) => quote(name)).join(', ')}.` +
        didYouMean(
          String(wanted),
          names.filter((name) => quote(name) === `"${name}"`),
        ),
    );
  }
  const [styles, strings] = [new Styles(), new SharedStrings(label)];
  for (const [kind, visitor] of [
    ['styles', styles],
    ['sharedStrings', strings],
  ] as const) {
    const part = relations.find(({ type }) => type === kind)?.part;
    if (part && archive.entries.has(part)) await readPart(archive, label, part, visitor);
  }
  const others = visible.filter((each) => each !== sheet).map(({ name }) => name);
  return { sheet, others, is1904, looks: styles.looks, strings };
}
