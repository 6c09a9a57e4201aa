import { Readable } from 'node:stream';
import { createInflateRaw } from 'node:zlib';
import yazl from 'yazl';
import { DataSourceError } from '../../jobs/errors.js';
import type { Packing } from '../../places/contract.js';
import { enclosing } from '../documents/enclosing.js';
import { escaped } from './cells.js';
import { MAX_ROWS } from './sheet-rows.js';

const XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const SHEET = 'xl/worksheets/sheet1.xml';
/** So that equal rows give equal bytes. */
const ENTRY = { mtime: new Date(2000, 0, 1), forceDosTimestamp: true };
const LOCAL_HEADER_BYTES = 30;

const relations = (targets: Record<string, string>): string =>
  `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${Object.entries(targets)
    .map(([type, target], at) => `<Relationship Id="rId${at + 1}" Type="${RELATIONS}/${type}" Target="${target}"/>`)
    .join('')}</Relationships>`;
const override = (part: string, type: string): string =>
  `<Override PartName="/${part}" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
const style = (format: number): string =>
  `<xf numFmtId="${format}" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>`;

const partsFor = (sheet: string): Record<string, string> => ({
  '[Content_Types].xml':
    `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
    `${override('xl/workbook.xml', 'sheet.main')}${override(SHEET, 'worksheet')}${override('xl/styles.xml', 'styles')}</Types>`,
  '_rels/.rels': relations({ officeDocument: 'xl/workbook.xml' }),
  'xl/_rels/workbook.xml.rels': relations({ worksheet: 'worksheets/sheet1.xml', styles: 'styles.xml' }),
  'xl/workbook.xml':
    `<workbook ${MAIN} xmlns:r="${RELATIONS}">` +
    `<sheets><sheet name="${escaped(sheet)}" sheetId="1" r:id="rId1"/></sheets></workbook>`,
  'xl/styles.xml':
    `<styleSheet ${MAIN}><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>` +
    '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>' +
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>' +
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>' +
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>' +
    `<cellXfs count="3">${[0, 164, 165].map(style).join('')}</cellXfs>` +
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
});

export function checkRows(path: string, rows: number): void {
  if (rows <= MAX_ROWS) return;
  const limit = MAX_ROWS.toLocaleString('en');
  throw new DataSourceError(`${path} would have more than ${limit} rows, all that a sheet holds. Write CSV instead.`);
}

/** A lane knows only its own rows. */
async function* withinLimit(path: string, content: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let rows = 0;
  for await (const block of content) {
    for (let at = block.indexOf(10); at >= 0; at = block.indexOf(10, at + 1)) rows++;
    checkRows(path, rows);
    yield block;
  }
}

/** The first entry of a zip file that is read from its top. */
async function* firstEntry(stored: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let failure: unknown;
  async function* packed(): AsyncGenerator<Buffer> {
    let skip = LOCAL_HEADER_BYTES + SHEET.length;
    for await (const block of stored) {
      if (block.length > skip) yield block.subarray(skip);
      skip = Math.max(0, skip - block.length);
    }
  }
  const [input, inflater] = [Readable.from(packed()), createInflateRaw()];
  input.on('error', (error) => inflater.destroy((failure = error))).pipe(inflater);
  try {
    yield* inflater as AsyncIterable<Buffer>;
  } catch (error) {
    throw error === failure ? error : new DataSourceError('The file was not written by this step.');
  } finally {
    input.destroy();
  }
}

/** Makes a workbook of lines that each hold a row. */
export function workbookPacking(path: string, sheet: string): Packing {
  // The columns are wide enough for a time, which would show as ####.
  const start = `${XML}<worksheet ${MAIN}><sheetFormatPr defaultColWidth="19" defaultRowHeight="15"/><sheetData>\n`;
  const rows = enclosing(start, '</sheetData></worksheet>\n');
  return {
    async *pack(content) {
      const zip = new yazl.ZipFile();
      const output = zip.outputStream as Readable;
      const input = Readable.from(rows.pack(withinLimit(path, content)), { objectMode: false });
      input.on('error', (error) => output.destroy(error));
      zip.on('error', (error: Error) => output.destroy(error));
      zip.addReadStream(input, SHEET, ENTRY);
      for (const [name, text] of Object.entries(partsFor(sheet))) zip.addBuffer(Buffer.from(XML + text), name, ENTRY);
      zip.end();
      try {
        yield* output as AsyncIterable<Buffer>;
      } finally {
        input.destroy();
      }
    },
    unpack: (stored) => rows.unpack(firstEntry(stored)),
  };
}
