import pg, { type FieldDef } from 'pg';
import type { Page, RawRow, Row } from '../../tables/contract.js';
import { portable } from './key-sql.js';
import type { Sort } from './keyset.js';
import type { Field } from './relation.js';

/** The type ids that Drizzle keeps from pg's parsers: dates, times and intervals, their arrays, and `numeric[]`. */
const LEFT_AS_TEXT = new Set([1082, 1114, 1184, 1186, 1182, 1115, 1185, 1187, 1231]);

/** What is done to a value of this type before Drizzle sees it, if anything. */
export function parserOf(type: number): ((text: string) => unknown) | undefined {
  return LEFT_AS_TEXT.has(type) ? undefined : (pg.types.getTypeParser(type) as (text: string) => unknown);
}

export interface Answer {
  rows: RawRow[];
  fields: FieldDef[];
}

/** Takes the rows out of pg's result, which V8 counts as long-lived: they would stay until a full collection. */
export function answerOf(result: Answer): Answer {
  const { rows, fields } = result;
  result.rows = [];
  return { rows, fields };
}

/** What to select, and where to find it in the answer: some columns of the item, then what paging needs besides. */
export class SelectList {
  readonly columns: string[];
  private readonly keyAt: number[];
  private readonly placeAt: number[];

  constructor(
    key: readonly Field[],
    order: readonly Sort[],
    private readonly fields: readonly Field[],
    /** pg's parsers would round the numbers in JSON and in arrays. */
    private readonly asText: boolean,
  ) {
    this.columns = fields.map((field) => field.qualified);
    const locate = (field: Field): number => {
      const at = this.columns.indexOf(portable(field));
      return at >= 0 ? at : this.columns.push(portable(field)) - 1;
    };
    this.keyAt = key.map(locate);
    this.placeAt = order.map(({ field }) => locate(field));
  }

  pageOf({ rows, fields }: Answer): Page {
    return {
      rows,
      keyOf: (raw) => this.keyAt.map((at) => raw[at]!),
      placeOf: (raw) => this.placeAt.map((at) => raw[at] ?? null),
      itemOf: this.mapper(fields),
    };
  }

  /** Makes the function that turns a raw row into the object that `db.select()` gives. */
  private mapper(described: FieldDef[]): (raw: RawRow) => Row {
    const steps = this.fields.map(({ property, column }, at) => {
      const parse = this.asText ? undefined : parserOf(described[at]!.dataTypeID);
      return { at, property, column, parse };
    });
    const blank: Row = Object.fromEntries(this.fields.map(({ property }) => [property, null]));
    return (raw) => {
      const row = { ...blank };
      for (const { at, property, column, parse } of steps) {
        const text = raw[at];
        if (text == null) continue;
        const value = parse ? parse(text) : text;
        if (value !== null) row[property] = column.mapFromDriverValue(value);
      }
      return row;
    };
  }
}
