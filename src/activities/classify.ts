import { causeChain, ConfigurationError, DataSourceError, postgresErrorOf, RecordError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import { matches, type RetryPolicy, type SkipOptions } from '../jobs/policies.js';
import { ClosedError, FencedError } from '../store/fence.js';
import { ConnectionLostError } from '../store/transaction.js';

/** 08P01 is left out: it is a protocol violation, such as too many parameters. */
const OUTAGE = /^(08(?!P01)...|57P0[1235]|53300|25P03)$/;
const CONTENTION = /^(40001|40P01)$/;
const BAD_DATA = /^2[23]/;
/** A missing table or right, a read-only or full server: even a policy that skips every error must not drop good records. */
const NEVER_A_RECORD = /^(42...|25006|53...|58...)$/;
const NETWORK =
  /^(ECONN(RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|EAI_AGAIN|UND_ERR_(SOCKET|CONNECT_TIMEOUT))$/;
/** pg gives these no code. */
const LOST_CONNECTION = /^(Connection terminated|Client .* not queryable|timeout exceeded when trying to connect)/;

const CONTENTION_POLICY: RetryPolicy = { on: undefined, maxAttempts: 10, delay: 20, backoff: 2 };

const hasState = (error: unknown, states: RegExp): boolean => states.test(postgresErrorOf(error)?.code ?? '');

function isDatabaseOutage(error: unknown): boolean {
  return (
    hasState(error, OUTAGE) ||
    causeChain(error).some(
      (link) =>
        link instanceof ConnectionLostError ||
        link instanceof FencedError ||
        (link instanceof Error && LOST_CONNECTION.test(link.message)),
    )
  );
}

/** Whether trying again later, with no one's help, can cure it. */
export function isInfrastructure(error: unknown): boolean {
  return (
    isDatabaseOutage(error) ||
    hasState(error, CONTENTION) ||
    causeChain(error).some((link) => NETWORK.test(String((link as NodeJS.ErrnoException).code)))
  );
}

/** What Postgres refuses as bad data is a `RecordError` like any other. */
export function asRecordError(error: unknown): unknown {
  if (error instanceof RecordError || !hasState(error, BAD_DATA)) return error;
  return new RecordError(toFailure(error).message, { cause: error });
}

export type Verdict =
  | { kind: 'infrastructure' | 'bad-record' | 'fatal' }
  /** `orSkip`: the skip policy takes the record once its tries are used up. */
  | { kind: 'transient'; policy: RetryPolicy; orSkip: boolean };

/** The table "What happens to an error" in docs/errors.md. */
export function classify(error: unknown, { skip, retry }: { skip?: SkipOptions; retry?: RetryPolicy }): Verdict {
  if (isDatabaseOutage(error)) return { kind: 'infrastructure' };
  if (hasState(error, CONTENTION)) {
    const policy = retry && retry.maxAttempts > CONTENTION_POLICY.maxAttempts ? retry : CONTENTION_POLICY;
    return { kind: 'transient', policy, orSkip: false };
  }
  if (matches(error, [DataSourceError, ConfigurationError, ClosedError])) return { kind: 'fatal' };
  const recordError = asRecordError(error);
  const isBad = !hasState(error, NEVER_A_RECORD) && matches(recordError, skip?.on ?? [RecordError]);
  if (retry && (retry.on ? matches(recordError, retry.on) : !isBad))
    return { kind: 'transient', policy: retry, orSkip: isBad };
  if (isInfrastructure(error)) return { kind: 'infrastructure' };
  return { kind: isBad ? 'bad-record' : 'fatal' };
}
