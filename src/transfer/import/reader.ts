import { propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { looseName } from '../../formats/sheet/names.js';
import { quote } from '../../formats/text/message-phrases.js';
import { RecordError } from '../../jobs/errors.js';
import type { Reader } from '../../jobs/reader.js';
import type { SourceRecord } from '../formats/contract.js';
import { JSON_NULL, spelledIn } from '../formats/json-text.js';
import { type Reword, rewordedReader } from '../reword-messages.js';
import { type Conversion, type Converter, converterFor } from './convert-cells.js';
import { listed, matchHeaders } from './match-columns.js';
import type { ImportOrder, ImportPlan } from './plan.js';

type Field = { index: number; property: string; convert: Converter; isJson: boolean };

/** Reads the file as rows of the plan's table. */
export function importReader(plan: ImportPlan, { read, load }: ImportOrder, reword: Reword): Reader<TextRow> {
  const { source, table } = plan;
  return rewordedReader('importReader', reword, (tell) => {
    const note = (text: string): void => tell(`${source.label}: ${text}`);
    for (const text of source.notes) note(text);
    if (plan.isNew) {
      tell(
        `New table "${table.label}": ${table.columns.map(({ name, declared }) => `${name} ${declared}`).join(', ')}.`,
      );
    }
    const { isLiteral, quotesAll } = source;
    const advice = load.round ? undefined : reword('Correct it, or pass `round`');
    const conversion = { advice, options: read, isLiteral, quotesAll, note };
    let known = source.headers.length;
    let fields = fieldsOf(plan, conversion);

    function fromJson(record: SourceRecord): TextRow {
      if (known < source.headers.length) [known, fields] = [source.headers.length, fieldsOf(plan, conversion)];
      const item: TextRow = {};
      for (const { index, property, convert, isJson } of fields) {
        const json = record.json!(index);
        if (json === undefined) continue;
        if (isJson && json !== 'null')
          item[property] = json === JSON_NULL ? 'null' : record.isUntyped ? spelledIn(json) : json;
        else item[property] = convert(record, index);
      }
      if (Object.keys(item).length > 0) return item;
      throw new RecordError(`has no key that is a column of table "${table.label}"`);
    }

    return source.reader((record) => {
      if (record.json) return fromJson(record);
      const item: TextRow = {};
      for (const { index, property, convert } of fields) item[property] = convert(record, index);
      return item;
    });
  });
}

/** Also reports what is not loaded as its name suggests. */
function fieldsOf({ source, table, isNew }: ImportPlan, conversion: Conversion): Field[] {
  const headers = source.headers.map((header, index) => header || `column${index + 1}`);
  const matches = matchHeaders(source.label, source.headers, table);
  const strangers = headers.filter((_, index) => !matches[index]);
  const computed = headers.filter((_, index) => matches[index]?.isGenerated);
  if (strangers.length > 0)
    conversion.note(`left out ${listed(strangers)}: table "${table.label}" has no such column.`);
  if (computed.length > 0) conversion.note(`left out ${listed(computed)}, which the table computes.`);
  return matches.flatMap((column, index) => {
    if (!column || column.isGenerated) return [];
    const header = headers[index]!;
    if (!isNew && looseName(header) !== looseName(column.name))
      conversion.note(`${quote(header)} goes into ${quote(column.name)}.`);
    const convert = converterFor(column, header, conversion);
    return { index, property: propertyOf(table.columns.indexOf(column)), convert, isJson: column.kind === 'json' };
  });
}
