// Gives a connector the contexts that the engine would, on real transactions, without Temporal.
import type { Party } from '../../databases/calls.js';
import type { Database } from '../../databases/contract.js';
import { driverFor } from '../../databases/drivers.js';
import type { Transaction } from '../../databases/transaction.js';
import type { Config } from '../../jobs/config.js';
import type { Connection } from '../../jobs/connection.js';
import type { StepContext } from '../../jobs/context.js';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import { loggerFrom } from '../../jobs/log.js';

/** What a connector may need around it. */
export interface ConformanceOptions {
  /** A URL or pool, for a connector that uses `ctx.db`. */
  database?: Config['database'];
  /** Is `ctx.params`. */
  params?: Record<string, unknown>;
  /** Is `ctx.services`. */
  services?: unknown;
}

/** One session's surroundings. */
export interface Scene {
  step: StepContext;
  sql: Connection;
  /** Commits, and goes on in a new transaction. */
  commit(): Promise<void>;
}

/** Runs `work` in a scene, and then rolls back what it has not committed. */
export type Stage = <T>(work: (scene: Scene) => Promise<T>) => Promise<T>;

/** As it would come back from the store. */
export function stored(value: Json | undefined): Json | undefined {
  return value === undefined ? undefined : (JSON.parse(JSON.stringify(value)) as Json);
}

const NO_DATABASE = new Proxy({} as never, {
  get(_, name) {
    if (name === 'attempt') return (work: () => unknown) => work();
    throw new ConfigurationError('This connector uses the database. Give the check the option "database".');
  },
});

function stageOn(database: Database | undefined, party: Party, { params = {}, services }: ConformanceOptions): Stage {
  return async (work) => {
    const connection = database?.share({ settings: new Map(), drizzle: undefined, patience: 60_000 });
    let transaction: Transaction | undefined;
    const begin = async (): Promise<void> => {
      transaction = (await database?.begin())?.[0];
      connection?.enter(transaction!);
    };
    const step = {
      ...{ job: 'conformance', step: 'conformance', executionId: '1', instanceId: 'conformance', results: {} },
      ...{ params, services, log: loggerFrom(() => undefined), signal: new AbortController().signal },
      db: connection?.db(party) ?? NO_DATABASE,
      idempotencyKey: 'conformance',
    } as StepContext;
    await begin();
    try {
      return await work({
        step,
        sql: connection?.sql(party) ?? NO_DATABASE,
        async commit() {
          await connection?.leave();
          await transaction?.commit();
          await begin();
        },
      });
    } finally {
      connection?.cut();
      await transaction?.rollback();
    }
  };
}

export async function withStage(
  party: Party,
  options: ConformanceOptions,
  check: (stage: Stage) => Promise<void>,
): Promise<void> {
  const source = options.database === undefined ? undefined : { database: options.database, setting: '"database"' };
  const database = source && (await driverFor(source).open(source, 2));
  await check(stageOn(database, party, options)).finally(() => database?.close());
}

/** Fails with what the contract asks, above the difference. */
export function demand(rule: string, check: () => void): void {
  try {
    check();
  } catch (error) {
    if (error instanceof Error) error.message = `${rule}\n${error.message}`;
    throw error;
  }
}
