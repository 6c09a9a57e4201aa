import { ConnectionLostError } from '../databases/errors.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import type { SourceAccess } from '../jobs/reader.js';
import { isInfrastructure } from './classify.js';
import { stepOptions, type StepScope } from './step-context.js';

/** A step's way into one of the configuration's `sources`. Its `.settings()` are those of another database. */
export async function sourceAccess(scope: StepScope, name: string, hasServed: boolean): Promise<SourceAccess> {
  const database = await scope.run.deps.store.source(name).catch((error: unknown) => {
    // One that has never answered may as well be misspelt, and is not waited for.
    throw hasServed && isInfrastructure(error)
      ? new ConnectionLostError(`No connection to source "${name}"`, { cause: error })
      : new ConfigurationError(toFailure(error).message);
  });
  const connection = database.share({ ...stepOptions(scope), settings: new Map() });
  return {
    db: connection.db('reader'),
    sql: connection.sql('reader'),
    async reading(work) {
      const [transaction] = await database.begin({ readOnly: true });
      const interrupt = (): void => void transaction.rollback();
      scope.signal.addEventListener('abort', interrupt);
      connection.enter(transaction);
      try {
        const result = await work();
        await connection.assertUsable();
        return result;
      } catch (error) {
        throw transaction.blame(error);
      } finally {
        scope.signal.removeEventListener('abort', interrupt);
        connection.cut();
        await transaction.rollback();
      }
    },
  };
}
