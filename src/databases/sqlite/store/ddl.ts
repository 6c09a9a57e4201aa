import type { Ddl } from '../../generic/store/migrations.js';
import { quote, SPEECH } from '../speech.js';

export const DDL: Ddl = {
  speech: SPEECH,
  // A time is in microseconds since 1970.
  types: {
    name: 'text',
    word: 'text',
    text: 'text',
    uuid: 'text',
    identity: 'integer primary key autoincrement',
    moment: 'integer',
  },
  now: `cast(round((julianday('now') - 2440587.5) * 86400000) as integer) * 1000`,
  createTable: (table, parts, indexes) => [
    `create table if not exists ${quote(table)} (\n  ${parts.join(',\n  ')}\n)`,
    ...indexes.map(
      (columns) =>
        `create index if not exists ${quote(`${table}_${columns.replaceAll(', ', '_')}`)} on ${quote(table)} (${columns})`,
    ),
  ],
  around: [['begin immediate'], ['commit']],
};
