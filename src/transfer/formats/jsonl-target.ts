import { type Column, propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { AS_ARRAY } from '../../formats/json/json-writer.js';
import type { Encoder } from '../../formats/text/encoder-contract.js';
import type { Target } from './contract.js';
import { JSON_NULL } from './json-text.js';
import { textTarget } from './text-target.js';

export const jsonlTarget: Target = (path, columns, { bom }) =>
  textTarget(path, { format: 'jsonl', bom, columns }, () => jsonlEncoder(columns));

export const jsonTarget: Target = (path, columns, { bom }) =>
  textTarget(path, { format: 'json', bom, columns }, () => jsonlEncoder(columns), AS_ARRAY);

/** Numbers that a float may not hold are strings, as `jsonlWriter` has them. */
function jsonOf({ kind, toPlain = String }: Column): (text: string) => string {
  // A line break in JSON can only be padding.
  if (kind === 'json') return (text) => (text.trim() === 'null' ? JSON_NULL : text.replace(/[\r\n]/g, ' '));
  if (!['boolean', 'integer', 'float', 'double'].includes(kind)) return (text) => JSON.stringify(toPlain(text));
  return (text) => (/^(?:NaN|-?Infinity)$/.test(text) ? `"${text}"` : toPlain(text));
}

/** What is not of its column's kind is written as text. */
function checkedJsonOf(column: Column): (text: string) => string {
  const spell = jsonOf(column);
  if (!column.isLoose || column.kind === 'text') return spell;
  return (text) => {
    const json = spell(text);
    try {
      const type = typeof JSON.parse(json);
      return column.kind === 'json' || type === 'string' || type === 'number' || column.kind === 'boolean'
        ? json
        : JSON.stringify(text);
    } catch {
      return JSON.stringify(text);
    }
  };
}

function jsonlEncoder(columns: readonly Column[]): Encoder {
  const members = columns.map((column, index) => ({
    lead: `${index === 0 ? '' : ','}${JSON.stringify(column.name)}:`,
    property: propertyOf(index),
    spell: checkedJsonOf(column),
  }));
  return {
    preamble: '',
    encode(item, output) {
      let line = '{';
      for (const { lead, property, spell } of members) {
        const text = (item as TextRow)[property];
        line += lead + (text == null ? 'null' : spell(text));
      }
      output.add(`${line}}\n`);
    },
  };
}
