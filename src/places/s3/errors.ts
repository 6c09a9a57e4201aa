import { ConnectionLostError, DataSourceError } from '../../jobs/errors.js';

interface Refusal extends Error {
  code?: string;
  $metadata?: { httpStatusCode?: number };
}

const NETWORK = /^(ECONN|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|EAI_AGAIN|ERR_STREAM_PREMATURE_CLOSE)/;
const PASSING = /^(TimeoutError|RequestTimeout|SlowDown|Throttling|InternalError|OperationAborted)/;
const CREDENTIALS = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the place's `credentials`.";

export const statusOf = (error: unknown): number | undefined => (error as Refusal).$metadata?.httpStatusCode;

function wayFor({ name }: Refusal, status: number | undefined): string {
  if (name === 'CredentialsProviderError') return CREDENTIALS;
  if (name === 'NoSuchBucket') return 'Check the name of the bucket.';
  return status === 403
    ? 'Check the credentials, and that they may list, read and write there.'
    : 'Check the endpoint and the region.';
}

/** The SDK's error is not kept as the cause: it may hold what was signed. */
export function judged(url: string, thrown: unknown): unknown {
  if (
    thrown instanceof DataSourceError ||
    thrown instanceof ConnectionLostError ||
    (thrown as Error).name === 'AbortError'
  )
    return thrown;
  const error = thrown as Refusal;
  const status = statusOf(error);
  // An answer to HEAD has no body, and so no message.
  const reason = (
    /^Unknown/.test(error.message) ? `status ${status}` : error.message || error.code || error.name
  ).replace(/\.$/, '');
  const isPassing =
    NETWORK.test(error.code ?? '') || PASSING.test(error.name) || [429, 500, 502, 503, 504].includes(status!);
  return isPassing
    ? new ConnectionLostError(`No connection to S3 for ${url}: ${reason}`)
    : new DataSourceError(`Cannot use ${url}: ${reason}. ${wayFor(error, status)}`);
}
