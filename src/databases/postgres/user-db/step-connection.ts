import { EventEmitter } from 'node:events';
import type { QueryConfig } from 'pg';
import type { StepContext } from '../../../jobs/context.js';
import type { Sql } from '../connection/sql.js';
import { stepContext, type StepScope } from '../../../activities/step-context.js';
import { Calls, type Party } from '../../calls.js';
import { userDatabase } from './drizzle.js';
import { PartySettings } from './party-settings.js';

/** A `db.transaction()` that keeps others waiting may be idle for this many heartbeat timeouts. */
export const PATIENCE = 3;

/**
 * What stands behind `ctx.db`, and behind towpath's own readers and writers: whichever transaction is current. It is
 * cut before a rollback, so that code left over from a failed attempt cannot write into the next.
 */
export class Link {
  readonly rooms: PartySettings;
  readonly calls: Calls;

  constructor(private readonly scope: StepScope) {
    const { store, heartbeatTimeout } = scope.run.deps;
    this.rooms = new PartySettings(scope.settings, store.business.isOurPool);
    this.calls = new Calls(this.rooms, PATIENCE * heartbeatTimeout);
  }

  context(party: Party): StepContext {
    return stepContext(this.scope, userDatabase(this.scope.run, this.calls, party));
  }

  /** For towpath's own reader or writer. */
  sql(party: Party): Sql {
    const { rooms, calls } = this;
    const query = async (config: string | QueryConfig, values?: unknown[]): Promise<unknown> => {
      await rooms.gate?.(party);
      return rooms.own(party, config, values);
    };
    return {
      dialect: 'postgres',
      query: query as Sql['query'],
      isChosen: (setting) => rooms.givenTo(party).has(setting),
      expectSettings: () => void (rooms.triggersSet ||= party === 'writer'),
      submit(stream) {
        rooms.submit(stream).catch((error: unknown) => stream instanceof EventEmitter && stream.emit('error', error));
        return stream;
      },
      async attempt(work) {
        await rooms.gate?.(party);
        const end = await rooms.savepoint();
        const result = await calls.call(party, work).catch(async (error: unknown) => {
          // If this fails too, the next statement will say so; the first error is the one that explains.
          await end(false).catch(() => undefined);
          throw error;
        });
        await end(true);
        return result;
      },
    };
  }
}
