import { getTableName, is, type Table } from 'drizzle-orm';
import type { CasingCache } from 'drizzle-orm/casing';
import { PgTable } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../../../jobs/errors.js';
import type * as contract from '../../tables/contract.js';
import { casingOf, columnsOf, declaredKey, noSuchColumns, noSuchTable, pathOf } from '../../tables/declared.js';
import { settingsTestedForNull } from '../connection/setting-names.js';
import type { Sql } from '../connection/sql.js';
import { type ColumnFacts, factsOf, type TableFacts } from './catalog-query.js';
import { kindOf } from './column-types.js';
import { quote } from './statement.js';
import { isUtc, spelledInUtc, TIMESTAMPTZ, withUtc } from './utc.js';

/** A column as Drizzle and Postgres know it. */
export interface Field extends contract.Field, ColumnFacts {
  /** Mends text whose meaning would depend on the connection. */
  respell?: (text: string) => string;
}

/** A table as Drizzle and Postgres know it. */
export interface Relation extends contract.Relation<Field> {
  name: string;
  /** COPY passes over rules, and is refused by most views and under row-level security. */
  copyable: boolean;
  /** Whether COPY has a marker for "the default", as from Postgres 16. */
  copiesDefaults: boolean;
  /** Whether the connection has a time zone that is neither UTC nor the step's own choice. */
  hasStrayZone: boolean;
  /** The settings that show other rows once they have been set and reset on a connection. */
  testedForNull: string[];
  casing: CasingCache;
  facts: TableFacts;
}

type Inspecting = contract.Inspecting<Sql>;

/** Looks a table up, in one round trip. Throws if it or one of its columns is missing. */
export async function inspect(table: Table, context: Inspecting): Promise<Relation> {
  if (!is(table, PgTable)) {
    throw new ConfigurationError(
      `The database is Postgres, so table "${getTableName(table)}" must be made by pgTable().`,
    );
  }
  const [name, path] = [getTableName(table), pathOf(table)];
  const [label, quoted] = [path.join('.'), path.map(quote).join('.')];
  const casing = casingOf(context.step);
  const columns = columnsOf(table, casing);
  const names = columns.map((column) => column.name);

  const facts = await factsOf(context.sql, quoted, names);
  if (!facts) throw noSuchTable(quoted);
  const byName = new Map(facts.columns.map((column) => [column.name, column]));
  const found = facts.wanted.map((wanted) => byName.get(wanted));
  const missing = names.filter((_, index) => !found[index]);
  const unclaimed = [...byName.keys()].filter((candidate) => !names.includes(candidate));
  if (missing.length > 0) throw noSuchColumns(quoted, missing, unclaimed, quote);

  if (facts.triggersSet) context.sql.expectSettings?.();
  const hasStrayZone = !isUtc(facts.timeZone) && !context.sql.isChosen?.('timezone');
  const fields = columns.map(({ property, column, index }): Field => {
    const own = quote(names[index]!);
    const naming = { property, name: names[index]!, quoted: own, qualified: `${quoted}.${own}` };
    const { type, element } = found[index]!;
    // A user's query spells a time in the connection's zone.
    const canonical = /with time zone|^tstz/.test(type) ? spelledInUtc : undefined;
    // With a spread first, V8 would give each field a shape of its own, which slows the encoding of every cell.
    const field = { column, index, ...found[index]!, ...naming, kind: kindOf(element), canonical };
    return hasStrayZone && field.type === TIMESTAMPTZ
      ? { ...field, respell: zoning(field, facts.timeZone, context) }
      : field;
  });
  const declared = declaredKey(table, fields);
  const actual = fields.filter((field) => field.inPrimaryKey);
  const known = facts.keySize > 0 && actual.length === facts.keySize;
  const key = declared.length === 0 && known ? actual : declared;
  const keyIsUnique = known && facts.keyBindsAll && actual.every((field) => key.includes(field));
  const { copyable, copiesDefaults } = facts;
  const naming = { name, label, quoted, schema: facts.schema };
  const testedForNull = settingsTestedForNull(facts.filters);
  return { ...naming, fields, key, keyIsUnique, copyable, copiesDefaults, hasStrayZone, testedForNull, casing, facts };
}

function zoning({ qualified }: Field, zone: string, context: Inspecting): (text: string) => string {
  let hasSaid = false;
  return (text) => {
    const zoned = withUtc(text);
    if (zoned !== undefined && !hasSaid) {
      hasSaid = true;
      context.note(
        `Column ${qualified} was given times without a zone, which were read as UTC. ` +
          `If they are meant in the server's zone, give the step .settings({ timezone: '${zone}' }).`,
      );
    }
    return zoned ?? text;
  };
}
