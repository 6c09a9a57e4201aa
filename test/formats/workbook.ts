import { zipOf } from '../support/zip.js';

const REL = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const relations = (targets) =>
  `<Relationships>${targets.map(([type, target], at) => `<Relationship Id="r${at}" Type="${REL}/${type}" Target="${target}"/>`).join('')}</Relationships>`;

/** A number, a text, nothing, or a cell's own XML. */
const cellOf = (value) =>
  value === null
    ? '<c/>'
    : typeof value === 'number'
      ? `<c><v>${value}</v></c>`
      : value.startsWith('<c')
        ? value
        : `<c t="inlineStr"><is><t>${value}</t></is></c>`;

export const rowsOf = (rows) =>
  rows.map((row) => (typeof row === 'string' ? row : `<row>${row.map(cellOf).join('')}</row>`)).join('');

/** Each sheet is a list of rows. Style n has the nth of `formats`, a code or a built-in number, counted from 1. */
export function workbook(
  sheets,
  { formats = [], strings = '', settings = '', after = '', encode = (xml) => xml, change = {} } = {},
) {
  const names = Object.keys(sheets);
  const idOf = (format, at) => (typeof format === 'number' ? format : 200 + at);
  const parts = {
    '_rels/.rels': relations([['officeDocument', '/book/main.xml']]),
    'book/_rels/main.xml.rels': relations([
      ...names.map((_, at) => ['worksheet', `../tabs/${names.length - at}.xml`]),
      ['styles', 'looks.xml'],
      ['sharedStrings', 'texts.xml'],
    ]),
    'book/main.xml': `<x:workbook xmlns:x="x" xmlns:q="${REL}"><x:workbookPr ${settings}/><x:sheets>${names.map((name, at) => `<x:sheet name="${name}" q:id="r${at}" ${name === 'hidden' ? 'state="hidden"' : ''}/>`).join('')}</x:sheets></x:workbook>`,
    'book/looks.xml': `<styleSheet><numFmts>${formats.map((format, at) => (typeof format === 'string' ? `<numFmt numFmtId="${200 + at}" formatCode='${format}'/>` : '')).join('')}</numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/>${formats.map((format, at) => `<xf numFmtId="${idOf(format, at)}"/>`).join('')}</cellXfs></styleSheet>`,
    'book/texts.xml': `<sst>${strings}</sst>`,
    ...Object.fromEntries(
      names.map((name, at) => [
        `tabs/${names.length - at}.xml`,
        `<worksheet><sheetData>${rowsOf(sheets[name])}</sheetData>${after}</worksheet>`,
      ]),
    ),
  };
  return zipOf(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, encode(xml)])), change);
}
