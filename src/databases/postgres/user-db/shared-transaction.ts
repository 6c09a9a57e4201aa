// Each party to a transaction has settings of its own, which are put in place whenever the connection changes hands.
// While nobody sets anything, and no user's statement runs, this costs no statement.
import type { QueryConfig, QueryResult, Submittable } from 'pg';
import { ConfigurationError } from '../../../jobs/errors.js';
import type { Party, Scope } from '../../calls.js';
import { ConnectionLostError, usedOutside } from '../../errors.js';
import { Sequence } from '../../sequence.js';
import type { Settings } from '../../step-connection.js';
import { CustomSettings } from '../connection/custom-settings.js';
import { settingsNamedIn } from '../connection/setting-names.js';
import { NO_SETTINGS, SettingsSwitch } from '../connection/settings-switch.js';
import type { Transaction } from '../connection/transaction.js';
import type { Ending, Runner } from './drizzle.js';
import { QuietReads } from './quiet-reads.js';
import { onlyReads, setsLocally } from './transaction-control.js';

/** The one pinned setting that a step may change for towpath's readers and writers too. */
const UNPINNED = 'lock_timeout';

/** The chunk's transaction, shared out. One object serves every chunk of a session. */
export class SharedTransaction implements Runner {
  beforeStatement: Runner['beforeStatement'];
  /** Whether the statements of towpath's own writer fire triggers that change settings. */
  triggersSet = false;
  protected disturbances = 0;
  private transaction: Transaction | undefined;
  private switch!: SettingsSwitch;
  /** What a party starts from: the step's settings, and what the function that made its reader or writer set. */
  private readonly given: Record<Party, Settings>;
  /** What a party's own statements have made of that. */
  private readonly kept = new Map<Party | 'triggers', Settings>();
  /** Whose statements have run since the settings were last known. */
  private occupant: Party | 'triggers' | undefined;
  /** The settings to go back to when the outermost `db.transaction()` ends. */
  private outer: { settings?: Settings } | undefined;
  private readonly quiet = new QuietReads();
  /** Whether a read has been taken for quiet in this chunk. */
  private hasTrusted = false;
  private readonly sequence = new Sequence();
  private readonly custom = new CustomSettings();

  constructor(
    stepSettings: Settings,
    private readonly isOurPool: boolean,
  ) {
    this.given = { reader: stepSettings, processor: stepSettings, writer: stepSettings };
  }

  /** A reader's generator runs on through chunks, so only its settings are kept. */
  enter(transaction: Transaction): void {
    this.transaction = transaction;
    this.disturbances++;
    this.switch = new SettingsSwitch(transaction, this.custom, this.isOurPool);
    this.kept.delete('writer');
    this.kept.delete('processor');
  }

  /** Statements that wait are refused too. */
  cut(): void {
    this.transaction = this.occupant = this.outer = undefined;
    this.hasTrusted = false;
    this.quiet.judge(false);
  }

  leave(): Promise<void> {
    return this.inOrder(async (transaction) => {
      // Deferred triggers would otherwise fire at the commit, without the tenant or role of the rows that they check.
      if (this.occupant ?? this.switch.applied.size > 0) await transaction.query('set constraints all immediate');
      if (this.hasTrusted && !this.occupant) await this.checkQuiet();
      await this.change(NO_SETTINGS);
      await this.switch.tidy();
      this.cut();
    });
  }

  query(scope: Scope, config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return this.inOrder(async () => {
      const [text, bound] = typeof config === 'string' ? [config, values] : [config.text, values ?? config.values];
      scope.check();
      if (this.outer && !this.outer.settings && setsLocally(text)) this.outer.settings = await this.known(scope.party);
      await this.visit(scope.party, settingsNamedIn(text, bound));
      if (this.quiet.includes(text)) this.hasTrusted = true;
      else this.occupant = scope.party;
      scope.check();
      return this.current().query(config, values);
    });
  }

  onlyReads(config: string | QueryConfig): boolean {
    return onlyReads(typeof config === 'string' ? config : config.text);
  }

  begin(scope: Scope, modes: string, depth: number): Promise<Ending> {
    const { party } = scope;
    const access = accessModeIn(modes);
    return this.inOrder(async () => {
      scope.check();
      await this.visit(party, []);
      this.occupant = party;
      scope.check();
      const end = await this.mark();
      const outer: typeof this.outer = depth === 0 ? (this.outer = {}) : undefined;
      const finish = async (keep: boolean): Promise<QueryResult> => {
        if (outer) this.outer = undefined;
        const result = await end(keep).catch((error: Error) => end(false).then(() => Promise.reject(error)));
        // A SET LOCAL ends with its transaction, though not with a savepoint.
        if (outer?.settings) await this.collect().then(() => this.kept.set(party, outer.settings!));
        return result;
      };
      if (access) {
        const refused = (error: Error): Promise<never> => finish(false).then(() => Promise.reject(error));
        await this.current().query(`set transaction ${access}`).catch(refused);
      }
      return (keep) => this.inOrder(() => (scope.check(), finish(keep)));
    });
  }

  /** Runs a statement of towpath's own reader or writer. */
  protected own(party: Party, config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    const send = async (): Promise<QueryResult> => {
      await this.enterOwn(party);
      return this.current().query(config, values);
    };
    return this.inOrder(send, party !== 'reader');
  }

  /** Starts a COPY of towpath's own writer. The stream keeps what it is given until then. */
  protected submit(stream: Submittable): Promise<void> {
    return this.inOrder(async () => {
      await this.enterOwn('writer');
      this.current().submit(stream);
    });
  }

  savepoint(party?: Party): Promise<Ending> {
    return this.inOrder(async () => {
      if (party) await this.visit(party, []);
      const end = await this.mark();
      return (keep) => this.inOrder(() => end(keep));
    });
  }

  /** What a party's statements run with now, if they have set anything. */
  protected settingsSetBy(party: Party): Promise<Settings | undefined> {
    return this.inOrder(async () => {
      const settings = await this.known(party);
      return differs(settings, this.start(party)) ? settings : undefined;
    });
  }

  givenTo(party: Party): Settings {
    return this.given[party];
  }

  async adopt(party: Party): Promise<void> {
    this.given[party] = (await this.settingsSetBy(party)) ?? this.given[party];
  }

  /** No chunk commits on trust. */
  private async checkQuiet(): Promise<void> {
    const { applied } = this.switch;
    if (!differs(await this.switch.collect(), applied)) return;
    this.quiet.distrust();
    throw new ConnectionLostError('A query changed a setting of its connection unawares. The chunk is run again.');
  }

  private async mark(): Promise<Ending> {
    const end = await this.current().savepoint();
    const before = { occupant: this.occupant, applied: this.switch.applied, outer: this.outer };
    return async (keep) => {
      // Throws once it has been cut.
      this.current();
      const result = await end(keep);
      if (keep) return result;
      // Postgres has put the settings back as they were.
      [this.occupant, this.switch.applied, this.outer] = [before.occupant, before.applied, before.outer];
      this.quiet.judge(false);
      return result;
    };
  }

  /** Puts a party's settings in place. */
  private async visit(party: Party, names: string[]): Promise<void> {
    if (this.occupant !== party) await this.change(await this.known(party));
    await this.switch.prepare(names);
  }

  private async change(wanted: Settings): Promise<void> {
    await this.collect();
    await this.switch.apply(wanted);
  }

  private async collect(): Promise<void> {
    const { occupant } = this;
    if (!occupant) return;
    const found = await this.switch.collect();
    this.quiet.judge(occupant !== 'triggers' && !differs(found, this.start(occupant)));
    this.kept.set(occupant, found);
    this.occupant = undefined;
  }

  private async known(party: Party): Promise<Settings> {
    if (this.occupant === party) await this.collect();
    return this.kept.get(party) ?? this.start(party);
  }

  /** The server's statement_timeout holds for the user's statements. */
  private start(party: Party): Settings {
    const timeout = this.current().greeting.before.get('statement_timeout')!;
    return timeout === '0' ? this.given[party] : new Map([['statement_timeout', timeout], ...this.given[party]]);
  }

  private async enterOwn(party: Party): Promise<void> {
    const isWatched = this.triggersSet && party === 'writer';
    if (isWatched && this.occupant === 'triggers') return;
    const { pinned } = this.current().greeting;
    await this.change(new Map([...this.given[party]].filter(([name]) => name === UNPINNED || !pinned.has(name))));
    if (!isWatched) return;
    await this.switch.prepare([]);
    this.occupant = 'triggers';
  }

  /** A change of settings and the statement that it is for must not be parted by another's. */
  private inOrder<T>(work: (transaction: Transaction) => Promise<T>, disturbs = true): Promise<T> {
    if (disturbs) this.disturbances++;
    return this.sequence.run(() => work(this.current()));
  }

  protected current(): Transaction {
    if (this.transaction) return this.transaction;
    throw usedOutside();
  }
}

function differs(settings: Settings, start: Settings): boolean {
  return [...settings].some(([name, value]) => start.get(name) !== value);
}

/** Refuses the modes that a savepoint cannot have. DEFERRABLE means nothing below serializable. */
function accessModeIn(modes: string): string | undefined {
  const level = /repeatable\s+read|serializable/i.exec(modes)?.[0].toLowerCase();
  if (level === undefined) return /read\s+(only|write)/i.exec(modes)?.[0];
  throw new ConfigurationError(
    `ctx.db.transaction() cannot be ${level}: it is a savepoint in towpath's transaction, which is read committed. ` +
      'Lock the rows instead, or do this in a tasklet with { transaction: false }.',
  );
}
