import { readFile, writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { ConfigurationError } from '../../jobs/errors.js';
import { allowTyped } from '../../jobs/places.js';
import { formatCount } from '../../jobs/progress.js';
import type { Inspection } from '../../transfer/index.js';
import { loadEnvFile } from '../env-file.js';
import { type FileFlags, withFileFlags, withFileOptions } from '../file-flags.js';
import { jsonFlag } from '../flags.js';
import { withFlags } from '../option-flags.js';
import { withInput } from '../standard-input.js';
import { print, printJson, say } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { indent } from '../terminal/text.js';

type InspectFlags = FileFlags & { json?: boolean; save?: string };

const MAX_CELL = 30;

function showLayout({ options }: NonNullable<Inspection['layout']>): string {
  const { encoding, delimiter, quote, escape, header, headerRows = 1, footer } = options;
  const mark = (text: string | false | undefined): string => (text ? JSON.stringify(text) : 'none');
  const lines = header && headerRows > 1 ? `${headerRows} rows from line ${header}` : `line ${header}`;
  return table(undefined, [
    ['encoding', encoding!],
    ['delimiter', mark(delimiter)],
    ['quote', quote || 'none'],
    ['escape', escape || 'none'],
    ['header', header ? lines : 'none'],
    ['footer', footer ? `${footer} ${footer === 1 ? 'row' : 'rows'}` : 'none'],
  ]);
}

function show({ file, layout, columns, rows, records, badRecords, notes, doubts }: Inspection): string {
  const cell = (text: string | null): string =>
    text === null ? 'NULL' : text.length > MAX_CELL ? `${text.slice(0, MAX_CELL - 1)}…` : text;
  const section = (title: string, texts: string[]): string | false =>
    texts.length > 0 && `${title}:\n${indent(texts.join('\n'))}`;
  const preview = [columns.map(({ type }) => type), ...rows.map((row) => row.map(cell))];
  return [
    `${file}: ${formatCount(records)} records, of which ${formatCount(badRecords.count)} bad`,
    layout && indent(showLayout(layout)),
    indent(
      table(
        columns.map(({ name }) => name),
        preview,
      ),
    ),
    section('Notes', notes),
    section('The first bad records', badRecords.first),
    section(
      'In doubt, so that an import would stop',
      doubts.map(({ message }) => message),
    ),
  ]
    .filter(Boolean)
    .join('\n\n');
}

async function saveLayout({ file, layout, doubts }: Inspection, path: string): Promise<void> {
  const refuse = (reason: string): never => {
    throw new ConfigurationError(`No layout was saved: ${reason}.`);
  };
  if (!layout) refuse(`${file} is not CSV, and only that has one`);
  if (doubts.length > 0) refuse('it would keep a guess. Settle what is in doubt with the flags that are named');
  const text = `${JSON.stringify(layout, undefined, 2)}\n`;
  // A slip of the hand must not put the layout in place of the data.
  const old = await readFile(path, 'utf8').catch(() => '');
  if (old.trim() && !/^\s*\{[^]*"chosen"/.test(old)) refuse(`${path} exists, and is no layout`);
  await writeFile(path, text).catch((error: Error) => refuse(error.message));
  say(`Saved the layout in ${path}. Give it to "towpath import" with --layout.`);
}

export function inspectCommand(program: Command): void {
  const command = program
    .command('inspect')
    .description('show how a file would be read, and what is in doubt, without a server')
    .argument('<file>', 'a path or URL, gzipped, zipped or not; - for standard input')
    .option('--save <file>', 'keep the layout, for --layout')
    .addOption(jsonFlag());
  withFileFlags(command).action(async (file: string, flags: InspectFlags) => {
    const { json, save, ...options } = withFileOptions(flags);
    // Other commands need not load the readers.
    const { inspect } = await import('../../transfer/inspect/inspect.js');
    loadEnvFile();
    allowTyped(file);
    const inspection = await withInput(file, `inspect ${process.pid}`, (path) => inspect(path, options, withFlags));
    if (json) printJson(inspection);
    else print(show(inspection));
    if (save) await saveLayout(inspection, save);
  });
}
