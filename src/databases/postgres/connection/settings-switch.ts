import pg, { type QueryResult } from 'pg';
import { ConfigurationError } from '../../../jobs/errors.js';
import type { Settings } from '../../step-connection.js';
import type { Transaction } from './transaction.js';
import type { CustomSettings } from './custom-settings.js';

type Values = Map<string, string | null>;
type Row = { name: string; value: string | null };

export const NO_SETTINGS: Settings = new Map();

/** In the order in which they are set: the first resets the second. Neither is in `pg_settings`. */
const IDENTITY = ['session_authorization', 'role'];
const READ_ONLY = 'transaction_read_only';
/** Not a setting. A temporary table hides the table of that name from whoever has the connection next. */
const HAS_TEMPORARY = 'temporary tables';

const literal = (text: string | null): string => (text === null ? 'null' : pg.escapeLiteral(text));
const array = (names: Iterable<string>): string => `array[${[...names].map(literal).join()}]::text[]`;
const valueOf = (name: string): string => `pg_catalog.current_setting(${name}, true)`;

function read(names: Iterable<string>): string {
  return `select name, ${valueOf('name')} as value from pg_catalog.unnest(${array(names)}) name`;
}

function set(values: Iterable<[string, string | null]>, isLocal: boolean): string {
  const calls = [...values].map(
    ([name, value]) => `pg_catalog.set_config(${literal(name)}, ${literal(value)}, ${isLocal})`,
  );
  return `select ${calls.join()}`;
}

/** In Turkish, the lower case of IntervalStyle has no dot. */
const CHANGED = `select pg_catalog.lower(name collate "C") as name, ${valueOf('name')} as value from pg_catalog.pg_settings
  where source = 'session' and name not in ('transaction_isolation', '${READ_ONLY}', 'transaction_deferrable')`;

const TEMPORARY = `select '${HAS_TEMPORARY}' as name, (pg_catalog.pg_my_temp_schema() <> 0 and exists (
  select from pg_catalog.pg_class where relnamespace = pg_catalog.pg_my_temp_schema()))::text as value`;

function valuesIn(results: QueryResult<Row>[]): Values {
  return new Map(results.flatMap(({ rows }) => rows.map(({ name, value }) => [name, value] as const)));
}

/** Changes a transaction's settings from one party's to another's, and leaves none of them on the connection. */
export class SettingsSwitch {
  /** What is in effect on top of the pinned settings, unless a user's statement has run since. */
  applied = NO_SETTINGS;
  /** The connection's own settings, which an application may have made when it connected. Read when first needed. */
  private readonly own: Values = new Map();
  private readonly state: Values = new Map();
  private hasNewTemporary = false;

  constructor(
    private readonly transaction: Transaction,
    private readonly custom: CustomSettings,
    /** Whether towpath made the pool, so that no connection has a custom setting to lose. */
    private readonly isOurPool: boolean,
  ) {}

  /** Notes how things stand, before anything may change the settings. `names` are custom ones that are about to be. */
  async prepare(names: readonly string[]): Promise<void> {
    const { custom, own, state, transaction } = this;
    if (custom.lacks(names)) await custom.add(transaction, names);
    const unknown = [...custom.names].filter((name) => !own.has(name));
    if (state.size === 0) {
      const found = valuesIn(await this.run([CHANGED, read([...IDENTITY, READ_ONLY]), TEMPORARY]));
      for (const [name, value] of [...found, ...transaction.greeting.before])
        ([...IDENTITY, READ_ONLY, HAS_TEMPORARY].includes(name) ? state : own).set(name, value);
    }
    if (unknown.length === 0) return;
    for (const [name, value] of valuesIn(await this.run([read(unknown)]))) own.set(name, value);
    transaction.isTainted ||= custom.testedForNull.some((name) => own.get(name) === null);
  }

  /** Puts `wanted` in place of what is applied. */
  async apply(wanted: Settings): Promise<void> {
    const { applied } = this;
    if (applied.size === wanted.size && [...wanted].every(([name, value]) => applied.get(name) === value)) return;
    await this.prepare([...wanted.keys()].filter((name) => name.includes('.')));
    const names = new Set([...applied.keys(), ...wanted.keys()].filter((name) => !IDENTITY.includes(name)));
    const values = [...names].map((name): [string, string | null] => [name, wanted.get(name) ?? this.plain(name)]);
    const identity = IDENTITY.flatMap((name): [string, string][] =>
      wanted.has(name) ? [[name, wanted.get(name)!]] : [],
    );
    // The role comes last, since it may lack the right to set the others.
    await this.run([set([...this.identity(), ...values, ...identity], true)]);
    this.applied = wanted;
  }

  /** Gives what the user's statements have left in effect, and takes all of it away, also from the session. */
  async collect(): Promise<Settings> {
    const { own, state } = this;
    const pairs = [...own].flatMap(([name, value]) => (value === null ? [] : `(${literal(name)}, ${literal(value)})`));
    const unset = [...own].flatMap(([name, value]) => (value === null ? name : []));
    const results = await this.run([
      read(['statement_timeout', ...IDENTITY, READ_ONLY]),
      set([['statement_timeout', '0']], true),
      set(this.identity(), false),
      `${CHANGED} union all ${read(own.keys())} union all ${TEMPORARY}`,
      this.isOurPool
        ? 'reset all'
        : `select pg_catalog.set_config(name, null, false) from (${CHANGED} union all ${read(unset)}) changed where value is not null`,
      `select pg_catalog.set_config(name, value, false) from (values ${pairs.join()}) own (name, value)
        where ${valueOf('name')} is distinct from value`,
      set(this.transaction.greeting.pinned, true),
    ]);
    this.applied = NO_SETTINGS;

    const found = valuesIn([results[3]!, results[0]!]);
    this.hasNewTemporary = found.get(HAS_TEMPORARY) === 'true' && state.get(HAS_TEMPORARY) === 'false';
    if (found.get(READ_ONLY) !== state.get(READ_ONLY)) {
      throw new ConfigurationError(
        'The transaction was made read-only through ctx.db, and towpath must write its checkpoint in it. ' +
          "Use ctx.db.transaction(fn, { accessMode: 'read only' }) instead.",
      );
    }
    found.delete(HAS_TEMPORARY);
    const isChanged = (entry: [string, string | null]): entry is [string, string] =>
      entry[1] !== null &&
      entry[1] !== (state.get(entry[0]) ?? this.plain(entry[0]) ?? (own.has(entry[0]) ? '' : null));
    return new Map([...found].filter(isChanged));
  }

  /** Drops the temporary tables that the user's statements made. */
  async tidy(): Promise<void> {
    if (this.hasNewTemporary) await this.transaction.query('discard temp');
  }

  /** A setting's value when nothing is applied. Null stands for its default. */
  private plain(name: string): string | null {
    return this.transaction.greeting.pinned.get(name) ?? this.own.get(name) ?? null;
  }

  private identity(): [string, string | null][] {
    return IDENTITY.map((name) => [name, this.state.get(name)!]);
  }

  private async run(statements: string[]): Promise<QueryResult<Row>[]> {
    return [await this.transaction.query<Row>(statements.join('; '))].flat();
  }
}
