import { ConfigurationError, RecordError } from '../../jobs/errors.js';
import type { Writer } from '../../jobs/writer.js';
import { fileWriter } from '../text/file-writer.js';
import { frameOf, type FrameOptions } from '../text/framing.js';
import { checkOptions, type Rule } from '../text/options.js';
import { fieldList, type FixedWidthFields, UNIT_RULE } from './fields.js';
import { padded, type Unit } from './pad.js';

/** The options of `fixedWidthWriter`. */
export interface FixedWidthWriterOptions extends FrameOptions {
  /** A value that does not fit its field is a bad record, and is never cut. */
  fields: FixedWidthFields;
  /** Whether the first line names the fields. Off by default. */
  header?: boolean;
  /** What the widths count: characters by default, or bytes of UTF-8. */
  unit?: Unit;
  /** `\n` by default. */
  lineEnd?: '\n' | '\r\n';
}

const KIND = 'fixedWidthWriter';
const ANY: Rule = [() => true, ''];
const RULES: Record<keyof FixedWidthWriterOptions, Rule> = {
  ...{ fields: ANY, title: ANY, trailer: ANY, unit: UNIT_RULE },
  header: [(value) => typeof value === 'boolean', 'true or false'],
  lineEnd: [(value) => value === '\n' || value === '\r\n', String.raw`'\n' or '\r\n'`],
};

/**
 * Writes objects as UTF-8 lines whose fields stand at fixed places. Exactly once, like `csvWriter`. Nothing is ever cut
 * short: an item with a value that does not fit is a bad record. Null is a field of spaces.
 */
export function fixedWidthWriter<Item extends object = object>(
  path: string,
  options: FixedWidthWriterOptions,
): Writer<Item> {
  checkOptions(KIND, options, RULES);
  const { header = false, unit = 'characters', lineEnd = '\n' } = options;
  const fields = fieldList(KIND, options.fields);
  if (fields[0]!.name === '')
    throw new ConfigurationError(`${KIND}: \`fields\` needs names, as in { id: 5, name: 20 }.`);

  function lineOf(values: readonly unknown[]): string {
    if (values.length > fields.length)
      throw new RecordError(`A line has more values than the ${fields.length} fields.`);
    return fields.map((field, at) => padded(values[at], field, unit)).join('');
  }
  function headerLine(): string {
    try {
      return fields.map(({ name, width, align }) => padded(name, { name, width, align }, unit)).join('') + lineEnd;
    } catch (error) {
      throw new ConfigurationError(`${KIND} cannot write a header. ${(error as Error).message}`);
    }
  }
  const preamble = header ? headerLine() : '';

  return fileWriter(path, {
    kind: KIND,
    settings: JSON.stringify({ fields, header, unit, lineEnd }),
    frame: frameOf(KIND, { ...options, lineEnd, lineOf }),
    encoder: () => ({
      preamble,
      encode(item, output) {
        const has = (name: string): boolean =>
          typeof item === 'object' && item !== null && (name in {} ? Object.hasOwn(item, name) : name in item);
        if (!fields.some(({ name }) => has(name))) {
          throw new RecordError(`The item has none of the fields ${JSON.stringify(fields.map(({ name }) => name))}.`);
        }
        const values = fields.map(({ name }) => (has(name) ? (item as Record<string, unknown>)[name] : null));
        output.add(lineOf(values) + lineEnd);
      },
    }),
  });
}
