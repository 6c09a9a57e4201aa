// towpath's tables where a schema is a prefix of their names. Every statement can be repeated.
import type { Migrations, Part } from '../../store-kit.js';
import type { Speech } from '../link.js';

/** How a dialect makes tables. */
export interface Ddl {
  speech: Speech;
  types: Record<'name' | 'word' | 'text' | 'uuid' | 'identity' | 'moment', string>;
  now: string;
  /** `indexes` are lists of columns. */
  createTable(table: string, parts: string[], indexes: string[]): string[];
  /** What stands before and after a script. */
  around: [string[], string[]];
}

type Table = [name: string, parts: string[], indexes?: string[]];

export const STORE_TABLES = [
  ...['migrations', 'jobs', 'instances', 'executions', 'step_executions'],
  ...['steps', 'step_exceptions', 'claims', 'param_values', 'checkpoints'],
];

export const storeTable = ({ quote }: Speech, schema: string, table: string): string => quote(`${schema}_${table}`);

/** A released version never changes. Add another, and a test that opens what the release before it stored. */
function firstVersion({ speech, types, now }: Ddl, schema: string): Record<Part, Table[]> {
  const { name, word, text, uuid, identity, moment } = types;
  const [partition, cursor] = ['partition', 'cursor'].map(speech.quote);
  const stamp = (column: string): string => `${column} ${moment} not null default (${now})`;
  const numbers = (...columns: string[]): string[] => columns.map((column) => `${column} bigint not null default 0`);
  const counts = numbers('items_read', 'items_written', 'items_filtered', 'errors_skipped');
  const attempts = numbers('commits', 'rollbacks', 'retries');
  const document = (column: string, empty = '{}'): string => `${column} ${text} not null default ('${empty}')`;
  const texts = (...columns: string[]): string[] => columns.map((column) => `${column} ${text} not null`);
  const belongs = (column: string, table: string): string =>
    `foreign key (${column}) references ${storeTable(speech, schema, table)} (id) on delete cascade`;
  const ofStep = ['execution_id bigint not null', `step ${name} not null`];
  const ofPartition = [...ofStep, `${partition} integer not null`];
  const keyed = (rest: string): string[] => [
    `primary key (execution_id, step${rest})`,
    belongs('execution_id', 'executions'),
  ];

  // prettier-ignore
  return {
    audit: [
      ['jobs', [`name ${name} not null primary key`, stamp('created_at'), stamp('last_run_at')]],
      ['instances', [
        `id ${uuid} not null primary key`, `job ${name} not null`, `identity ${name} not null`, ...texts('params'),
        'dry_run boolean not null', stamp('created_at'), `abandoned_at ${moment}`, `last_completed ${text}`,
        `foreign key (job) references ${storeTable(speech, schema, 'jobs')} (name)`,
      ], ['job, identity, created_at']],
      ['executions', [
        `id ${identity}`, `instance_id ${uuid} not null`, `job ${name} not null`, `request_id ${name} not null unique`,
        `status ${word} not null`, ...texts('params', 'options', 'plan', 'temporal', 'workflow_id', 'run_id'),
        `error ${text}`, stamp('started_at'), `ended_at ${moment}`, belongs('instance_id', 'instances'),
      ], ['instance_id, id', 'job, id', 'status, id', 'job, status, ended_at', 'started_at']],
      ['param_values', [
        `value ${name} not null`, 'execution_id bigint not null', 'primary key (value, execution_id)',
        belongs('execution_id', 'executions'),
      ], ['execution_id']],
      ['step_executions', [
        ...ofStep, 'position integer not null', `status ${word} not null`, 'ran boolean not null', ...counts, ...attempts,
        ...numbers('read_before'), document('notes', '[]'), document('summary'), `error ${text}`, stamp('started_at'),
        `ended_at ${moment}`, ...keyed(''),
      ]],
      ['steps', [
        ...ofPartition, 'chunk bigint not null', ...counts, ...texts('worker'), `started_at ${moment} not null`,
        `ended_at ${moment} not null`, 'retries bigint', `reasons ${text}`, ...keyed(`, ${partition}, chunk`),
      ]],
      ['step_exceptions', [
        ...ofPartition, 'chunk bigint not null', 'fatal boolean not null', 'ordinal integer not null', `phase ${word} not null`,
        ...texts('position'), 'line bigint', `header ${text}`, ...texts('record', 'type', 'message'), `stack ${text}`,
        'reason integer', stamp('created_at'), ...keyed(`, ${partition}, chunk, ordinal, fatal`),
      ]],
      ['claims', [...ofPartition, 'claim bigint not null', ...keyed(`, ${partition}`)]],
    ],
    checkpoints: [
      ['checkpoints', [
        `instance_id ${uuid} not null`, ...ofPartition, ...numbers('claim'), 'closed boolean not null default false',
        `state ${word} not null`, document('spec'), document(cursor!), document('writer_state'), document('result'),
        ...counts, ...attempts, 'estimate bigint', document('notes', '[]'), ...numbers('round'),
        'after_failure boolean not null default false', ...numbers('budget_used'), `failure ${text}`,
        `throttled_until ${moment}`, `primary key (instance_id, step, ${partition})`,
        'check (items_read = items_written + items_filtered + errors_skipped)',
      ]],
    ],
  };
}

/** The statements that bring these parts up to date, whatever the database has. */
export function migrationStatements(ddl: Ddl, schema: string, parts: Part[]): string[] {
  const create = ([table, columns, indexes = []]: Table): string[] =>
    ddl.createTable(`${schema}_${table}`, columns, indexes);
  const ledger = storeTable(ddl.speech, schema, 'migrations');
  const applied = `applied_at ${ddl.types.moment} not null default (${ddl.now})`;
  const record = (part: Part): string =>
    `insert into ${ledger} (part, version) select '${part}', 1 from (select 1) one ` +
    `where not exists (select 1 from ${ledger} where part = '${part}' and version = 1)`;
  return [
    ...create([
      'migrations',
      [`part ${ddl.types.word} not null`, 'version integer not null', applied, 'primary key (part, version)'],
    ]),
    ...parts.flatMap((part) => [...firstVersion(ddl, schema)[part].flatMap(create), record(part)]),
  ];
}

export function migrationsBy(ddl: Ddl): Migrations {
  const [before, after] = ddl.around;
  return {
    latest: () => 1,
    script: (schema, parts) =>
      [...before, ...migrationStatements(ddl, schema, parts), ...after].map((statement) => `${statement};\n`).join(''),
  };
}
