import { ConfigurationError, DataSourceError, RefusalError } from '../../jobs/errors.js';
import { stackOf, toFailure } from '../../jobs/failure.js';
import { redact } from '../../jobs/redact.js';
import { withOrigin } from '../env-file.js';

/** Our own errors say all there is to say. Only a bug needs its stack. */
export function explain(error: unknown): string {
  if (error instanceof ConfigurationError) return withOrigin(redact(error.message));
  if (error instanceof RefusalError || error instanceof DataSourceError) return redact(error.message);
  const isBug = error instanceof TypeError || error instanceof ReferenceError;
  return [toFailure(error).message, ...(isBug ? [stackOf(error)] : [])].join('\n');
}
