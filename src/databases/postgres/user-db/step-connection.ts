import { EventEmitter } from 'node:events';
import type { QueryConfig } from 'pg';
import type { StepContext } from '../../../jobs/context.js';
import { Calls, type Party } from '../../calls.js';
import type { StepConnection, StepOptions } from '../../step-connection.js';
import { underSavepoint } from '../../transaction.js';
import type { Sql } from '../connection/sql.js';
import { CHECK_DEFERRED } from '../connection/transaction.js';
import { type Calls as PostgresCalls, userDatabase } from './drizzle.js';
import { SharedTransaction } from './shared-transaction.js';

/** Gives each party its way into the shared transaction. */
export class PostgresStepConnection extends SharedTransaction implements StepConnection {
  readonly calls: PostgresCalls;

  constructor(
    private readonly options: StepOptions,
    isOurPool: boolean,
  ) {
    super(options.settings, isOurPool);
    this.calls = new Calls(this, options.patience);
  }

  db(party: Party): StepContext['db'] {
    return userDatabase(this.options.drizzle, this.calls, party);
  }

  sql(party: Party): Sql {
    const query = async (config: string | QueryConfig, values?: unknown[]): Promise<unknown> => {
      await this.beforeStatement?.(party);
      return this.own(party, config, values);
    };
    return {
      dialect: 'postgres',
      query: query as Sql['query'],
      isChosen: (setting) => this.givenTo(party).has(setting),
      disturbances: () => this.disturbances,
      expectSettings: () => void (this.triggersSet ||= party === 'writer'),
      submit: (stream) => {
        this.submit(stream).catch((error: unknown) => stream instanceof EventEmitter && stream.emit('error', error));
        return stream;
      },
      attempt: async (work) => {
        await this.beforeStatement?.(party);
        return underSavepoint(await this.savepoint(), () => this.calls.call(party, work));
      },
    };
  }

  async checkDeferred(): Promise<void> {
    await this.own('writer', CHECK_DEFERRED);
  }

  async assertUsable(): Promise<void> {
    await this.current().query('select');
  }

  async hasOwnSettings(party: Party): Promise<boolean> {
    return (await this.settingsSetBy(party)) !== undefined;
  }
}
