import { knownOptions } from '../../jobs/checks.js';
import { ConfigurationError, RecordError } from '../../jobs/errors.js';
import type { Writer } from '../../jobs/writer.js';
import { enclosing } from '../documents/enclosing.js';
import type { OutputFormat } from '../text/encoder-contract.js';
import { fileWriter } from '../text/file-writer.js';
import { exactJson, unwritable } from '../values/exact-json.js';

/** Options of `xmlWriter`. */
export interface XmlWriterOptions {
  /** The name of the outermost element. Default: `records`. */
  root?: string;
  /** The name of each item's element. Default: `record`. */
  record?: string;
}

const START = String.raw`A-Za-z_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff`;
const ILLEGAL = new RegExp(String.raw`^[^${START}]|[^${START}\d.-]|_(?=x[\dA-F]{4}_)`, 'g');
// eslint-disable-next-line no-control-regex -- these are what XML forbids
const FORBIDDEN = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]/u;
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;', '\n': '&#10;' };

/** As SQL/XML spells a column's name: `unit price` is `unit_x0020_price`. */
const legalName = (name: string): string =>
  name.replace(ILLEGAL, (found) => `_x${found.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`) || '_';

function elementOf(name: string, value: unknown, field: string): string {
  if (value === undefined) return '';
  if (value === null) return `<${name} xsi:nil="true"/>`;
  if (Array.isArray(value)) {
    if (value.some(Array.isArray)) throw unwritable(field, 'a list within a list');
    return value.map((each) => elementOf(name, each ?? null, field)).join('');
  }
  if (typeof value === 'object') return `<${name}>${childrenOf(value, field)}</${name}>`;
  const text = `${value as string}`;
  if (FORBIDDEN.test(text)) throw unwritable(field, 'a character that XML forbids');
  return `<${name}>${text.replace(/[&<>\r\n]/g, (found) => ESCAPES[found]!)}</${name}>`;
}

function childrenOf(object: object, field?: string): string {
  let text = '';
  for (const [key, value] of Object.entries(object)) text += elementOf(legalName(key), value, field ?? key);
  return text;
}

/** `fieldsOf` gives an item as an object. */
export function xmlFormat(
  { root = 'records', record = 'record' }: XmlWriterOptions,
  fieldsOf = exactJson,
): Omit<OutputFormat, 'kind'> {
  const start = `<?xml version="1.0" encoding="UTF-8"?>\n<${root} xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">\n`;
  return {
    settings: JSON.stringify({ root, record }),
    packing: enclosing(start, `</${root}>\n`),
    encoder: () => ({
      preamble: '',
      encode(item, output) {
        const fields = fieldsOf(item);
        if (typeof fields !== 'object' || !fields || Array.isArray(fields))
          throw new RecordError('xmlWriter takes an object for each record.');
        output.add(`<${record}>${childrenOf(fields)}</${record}>\n`);
      },
    }),
  };
}

/**
 * Writes an element for each item, with a child for each field: nested for an object, repeated for a list, and with
 * `xsi:nil` for null. Exactly once, like `csvWriter`. An item with a character that XML forbids is a bad record.
 */
export function xmlWriter<Item = unknown>(path: string, options: XmlWriterOptions = {}): Writer<Item> {
  knownOptions(options, ['root', 'record'], 'xmlWriter()');
  for (const [option, name] of Object.entries(options)) {
    if (name !== undefined && (typeof name !== 'string' || legalName(name) !== name))
      throw new ConfigurationError(`xmlWriter(): \`${option}\` must be the name of an element, with no prefix.`);
  }
  return fileWriter(path, { kind: 'xmlWriter', ...xmlFormat(options) });
}
