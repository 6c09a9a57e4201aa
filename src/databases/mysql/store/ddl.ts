import type { Ddl } from '../../generic/store/migrations.js';
import { quote, SPEECH } from '../speech.js';

export const TABLE_OPTIONS = 'engine = InnoDB row_format = dynamic default character set utf8mb4';

export const DDL: Ddl = {
  speech: SPEECH,
  types: {
    // Every collation takes some names for the same, if only those that differ by a space at the end.
    name: 'varbinary(400)',
    word: 'varchar(20)',
    // The json type would reorder keys and round numbers.
    text: 'longtext',
    uuid: 'char(36)',
    identity: 'bigint not null auto_increment primary key',
    moment: 'datetime(6)',
  },
  now: 'utc_timestamp(6)',
  createTable(table, parts, indexes) {
    const all = [...parts, ...indexes.map((columns) => `index (${columns})`)];
    return [
      `create table if not exists ${quote(table)} (\n  ${all.join(',\n  ')}\n) ${TABLE_OPTIONS} collate utf8mb4_bin`,
    ];
  },
  around: [[], []],
};
