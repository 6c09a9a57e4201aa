import { driverFor } from '../../databases/drivers.js';
import { LayoutDoubt } from '../../formats/csv/layout/doubt.js';
import { checkOptions } from '../../formats/text/options.js';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import { checkPlaces, type Places, withPlaces } from '../../jobs/places.js';
import { type ReadContext, Unreadable } from '../../jobs/reader.js';
import { FILE_RULES, resolveFileOptions } from '../file-options.js';
import type { FileOptions } from '../formats/contract.js';
import { openSource } from '../formats/index.js';
import { converterFor } from '../import/convert-cells.js';
import { surveyColumns } from '../import/infer-columns.js';
import { asWrongCall, type Reword, withoutReaders } from '../reword-messages.js';
import type { Inspection } from './inspection.js';

const SHOWN_ROWS = 10;
const SHOWN_BAD = 5;

export async function inspect(
  file: string,
  given: FileOptions & { places?: Places },
  inCallersTerms: Reword = String,
): Promise<Inspection> {
  const reword: Reword = (message) => inCallersTerms(withoutReaders(message));
  if (typeof file !== 'string')
    throw new ConfigurationError("inspectFile takes a path, as in inspectFile('prices.csv').");
  const found = await (async () => {
    checkOptions('inspectFile', given, { ...FILE_RULES, places: [() => true, ''] });
    const { places, ...options } = given;
    checkPlaces(places ?? {}, 'inspectFile');
    return withPlaces(places, async () => lookPastDoubts(file, await resolveFileOptions(options)));
  })().catch(asWrongCall(reword));
  return {
    ...found,
    badRecords: { ...found.badRecords, first: found.badRecords.first.map(reword) },
    notes: found.notes.map(reword),
    doubts: found.doubts.map((doubt) => ({ ...doubt, message: reword(doubt.message) })),
  };
}

/** Goes on by the likelier reading, so that one look shows every doubt. */
async function lookPastDoubts(file: string, options: FileOptions): Promise<Inspection> {
  try {
    return await look(file, options);
  } catch (error) {
    if (!(error instanceof LayoutDoubt)) throw error;
    const choices = error.choices.map((choice) => choice.options);
    if (Object.keys(choices[0]!).every((name) => options[name as keyof FileOptions] !== undefined)) throw error;
    const found = await lookPastDoubts(file, { ...options, ...choices[0] });
    return { ...found, doubts: [{ message: error.message, choices }, ...found.doubts] };
  }
}

async function look(file: string, options: FileOptions): Promise<Inspection> {
  const source = await openSource(file, options);
  const surveyed = await surveyColumns(source, options);
  const { catalog } = driverFor(undefined).tables;
  const columns = surveyed.map(({ name, kind }) => catalog.newColumn(name, kind));
  const notes = new Set(source.notes);
  const { isLiteral, quotesAll, headers, label } = source;
  const conversion = {
    advice: undefined,
    options,
    isLiteral,
    quotesAll,
    note: (text: string) => notes.add(`${label}: ${text}`),
  };
  const converters = columns.map((column, at) => converterFor(column, headers[at] || column.name, conversion));
  const doubts = new Map(surveyed.flatMap(({ doubt }, at) => (doubt ? [[at, doubt.message]] : [])));

  const reader = source.reader((record) =>
    converters.map((convert, at) => {
      if (columns[at]!.kind === 'json' && record.json) return record.json(at) ?? null;
      try {
        return convert(record, at) ?? null;
      } catch (error) {
        if (error instanceof DataSourceError && doubts.has(at)) return record.optionalString(at);
        throw error;
      }
    }),
  );
  const found = { rows: [] as Inspection['rows'], records: 0, badRecords: { count: 0, first: [] as string[] } };
  const session = await reader.open({ note: (text: string) => void notes.add(text) } as ReadContext);
  try {
    for (let batch; (batch = await session.read(1000));) {
      for (const item of batch.items) {
        found.records++;
        if (!(item instanceof Unreadable)) {
          if (found.rows.length < SHOWN_ROWS) found.rows.push(item);
        } else if (found.badRecords.count++ < SHOWN_BAD) found.badRecords.first.push((item.error as Error).message);
      }
    }
  } finally {
    await session.close();
  }
  return {
    file: label,
    layout: await source.layout?.(),
    columns: columns.map(({ name, declared }, at) => ({ header: headers[at]!, name, type: declared })),
    ...found,
    notes: [...notes],
    doubts: [...doubts.values()].map((message) => ({ message })),
  };
}
