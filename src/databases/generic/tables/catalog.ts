import { ConfigurationError } from '../../../jobs/errors.js';
import { type Catalog, propertyOf, type TableName } from '../../tables/catalog.js';
import type { Sql } from '../link.js';
import type { Dialect, TextColumn } from './dialect.js';
import { TEXT_TABLES } from './relation.js';

const PART = '(?:"((?:[^"]|"")+)"|`((?:[^`]|``)+)`|([^"`.]+))';
const NAME = new RegExp(`^(?:${PART}\\.)?${PART}$`);
const MAX_NAME = 64;
const HEX = /^\\x(?:[\da-f]{2})*$/i;

/** Stored: begins the comment of a column that remembers its header. */
export const MADE_FOR = 'Imported from the column: ';

export const toHex = (bytes: Uint8Array): string => `\\x${Buffer.from(bytes).toString('hex')}`;
export const fromHex = (text: string): Buffer =>
  HEX.test(text) ? Buffer.from(text.slice(2), 'hex') : Buffer.from(text);

export const BOOLEAN_TEXT = {
  fromPlain: (text: string): string => (text === 'true' ? '1' : '0'),
  toPlain: (text: string): string => (text === '1' ? 'true' : text === '0' ? 'false' : text),
};

export function textColumns<Built>(
  columns: TextColumn[],
  make: (type: TextColumn['type'], name: string) => Built,
): Record<string, Built> {
  return Object.fromEntries(columns.map(({ property, name, type }) => [property, make(type, name)]));
}

function parse(typed: string): Partial<TableName> & { name: string } {
  const [, ...parts] = NAME.exec(typed) ?? [];
  const [schema, name] = [0, 3].map(
    (at) => parts[at]?.replaceAll('""', '"') ?? parts[at + 1]?.replaceAll('``', '`') ?? parts[at + 2],
  );
  if (name && name.length <= MAX_NAME) return { schema, name };
  throw new ConfigurationError(
    `\`table\` is "${typed}". Write name or schema.name, each of up to ${MAX_NAME} characters.`,
  );
}

export function catalogOf(dialect: Dialect): Catalog {
  const own = dialect.catalog;
  return {
    ...own,
    async resolve(sql: Sql, typed) {
      const { schema = await own.currentSchema(sql), name } = parse(typed);
      return { schema, name: (await dialect.factsOf(sql, schema, name))?.name ?? name };
    },
    async describe(sql: Sql, table) {
      const facts = await dialect.factsOf(sql, table.schema, table.name);
      if (!facts) return undefined;
      const { schema, name, columns } = facts;
      const isOdd = (column: string): boolean => columns.some((each) => each.name === column && each.unsortable);
      const keys = facts.keys.map((key) => (key.columns.some(isOdd) ? { ...key, cannotPage: true } : key));
      return { schema, name, label: own.labelOf(table), columns, keys };
    },
    // Both number new rows above the greatest value by themselves.
    advanceSequence: () => Promise.resolve(),
    textTable(table, key = []) {
      const columns = table.columns.map(({ name, declared, kind }, index) => {
        const type = { dataType: () => declared, ...(kind === 'bytes' && { toDriver: fromHex }) };
        return { property: propertyOf(index), name, type };
      });
      const made = own.table(
        table,
        columns,
        key.map((name) => columns.find((column) => column.name === name)!.property),
      );
      TEXT_TABLES.add(made);
      return made;
    },
  };
}
