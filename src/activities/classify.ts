import { databaseErrorOf, hasKind, isDatabaseOutage, isPassing } from '../databases/error-kinds.js';
import { ConnectionLostError, SpoiltTransactionError } from '../databases/errors.js';
import { causeChain, ConfigurationError, DataSourceError, RecordError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import { matches, type RetryPolicy, type SkipOptions } from '../jobs/policies.js';
import type { Failure } from '../jobs/result.js';
import { ClosedError, FencedError } from '../store/fence.js';

const NETWORK =
  /^(ECONN(RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|EAI_AGAIN|UND_ERR_(SOCKET|CONNECT_TIMEOUT))$/;

const CONTENTION_POLICY: RetryPolicy = { on: undefined, maxAttempts: 10, delay: 20, backoff: 2 };

/** An outage stays one when the user's code has caught it and run into the next statement. */
function unmasked(error: unknown): unknown {
  const spoilt = causeChain(error).find((link) => link instanceof SpoiltTransactionError);
  return spoilt && isPassing(spoilt.caught) ? spoilt.caught : error;
}

/** What is wrong, in words that quote no record, if trying again later with no one's help can cure it. */
export function outageIn(thrown: unknown): Failure | undefined {
  const error = unmasked(thrown);
  const chain = causeChain(error);
  const fenced = chain.find((link) => link instanceof FencedError);
  if (fenced) return toFailure(fenced);
  if (isPassing(error)) {
    const lost = chain.find((link) => link instanceof ConnectionLostError);
    return toFailure(lost ?? chain.findLast(isPassing));
  }
  const code = chain.map((link) => String((link as NodeJS.ErrnoException).code)).find((each) => NETWORK.test(each));
  return code === undefined ? undefined : { type: toFailure(error).type, message: `A network call failed: ${code}` };
}

export function isInfrastructure(error: unknown): boolean {
  return outageIn(error) !== undefined;
}

/** What the database refuses as bad data is a `RecordError` like any other. */
export function asRecordError(error: unknown): unknown {
  if (error instanceof RecordError || !hasKind(error, 'bad-data')) return error;
  // The stack that tells anything is the cause's, and taking another costs more than all else for a refused row.
  const [{ message }, limit] = [toFailure(error), Error.stackTraceLimit];
  Error.stackTraceLimit = 0;
  const wrapped = new RecordError(message, { cause: error });
  Error.stackTraceLimit = limit;
  return wrapped;
}

export type Verdict =
  | { kind: 'infrastructure' | 'bad-record' | 'fatal' }
  /** `orSkip`: the skip policy takes the record once its tries are used up. */
  | { kind: 'transient'; policy: RetryPolicy; orSkip: boolean };

/** The table "What happens to an error" in docs/errors.md. */
export function classify(thrown: unknown, { skip, retry }: { skip?: SkipOptions; retry?: RetryPolicy }): Verdict {
  const error = unmasked(thrown);
  if (isDatabaseOutage(error) || matches(error, [FencedError])) return { kind: 'infrastructure' };
  if (hasKind(error, 'contention')) {
    const policy = retry && retry.maxAttempts > CONTENTION_POLICY.maxAttempts ? retry : CONTENTION_POLICY;
    return { kind: 'transient', policy, orSkip: false };
  }
  if (matches(error, [DataSourceError, ConfigurationError, ClosedError])) return { kind: 'fatal' };
  const recordError = asRecordError(error);
  // Even a policy that skips every error must not drop good records for a missing table or a full disk.
  const mayBeRecord = !databaseErrorOf(error) || hasKind(error, 'bad-data', 'other');
  const isBad = mayBeRecord && matches(recordError, skip?.on ?? [RecordError]);
  // A timeout is waited out like any outage, unless the policy names it.
  if (retry && (retry.on ? matches(recordError, retry.on) : !isBad && !isPassing(error)))
    return { kind: 'transient', policy: retry, orSkip: isBad };
  if (isInfrastructure(error)) return { kind: 'infrastructure' };
  return { kind: isBad ? 'bad-record' : 'fatal' };
}
