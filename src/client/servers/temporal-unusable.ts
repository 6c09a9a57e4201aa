import { ConfigurationError } from '../../jobs/errors.js';
import { toFailure } from '../../jobs/failure.js';
import type { TemporalAccess } from '../backend.js';

/** What Node's TLS, gRPC and the worker's native code say, and the way forward. The first that fits is taken. */
const WAYS: [RegExp, string][] = [
  [/expects TLS/, 'Set TEMPORAL_TLS=true, and TEMPORAL_TLS_SERVER_CA_CERT_PATH if its CA is private.'],
  [
    /wrong version number|packet length too long|before secure TLS|InvalidContentType|corrupt message/i,
    'It does not seem to speak TLS. Check the port, or set TEMPORAL_TLS=false: an API key turns TLS on.',
  ],
  [
    /altnames|NotValidForName|not valid for name/i,
    'Its certificate is for another name. Use that in TEMPORAL_ADDRESS, or set TEMPORAL_TLS_SERVER_NAME to it.',
  ],
  [
    /alert (certificate|bad certificate|unknown ca|handshake failure)|CertificateRequired|UnknownCA|client certificate/i,
    'It wants a client certificate that it trusts. Set TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH.',
  ],
  [/certificate (has expired|is not yet valid)/i, "Renew its certificate, or correct this machine's clock."],
  [
    /self.signed|unable to (verify|get)|UnknownIssuer|NativeCertsNotFound|certificate signature/i,
    "Its certificate is not from a CA that is trusted here. Set TEMPORAL_TLS_SERVER_CA_CERT_PATH to the CA's file. " +
      "Without it a worker trusts the system's CAs alone, and does not read NODE_EXTRA_CA_CERTS.",
  ],
  [
    /UNAUTHENTICATED|PERMISSION_?DENIED|unauthorized|valid authentication/i,
    'Check that TEMPORAL_API_KEY, or the client certificate, is valid for the namespace in TEMPORAL_NAMESPACE.',
  ],
];
const OTHERWISE = 'Check that it is running and that TEMPORAL_ADDRESS is right, or unset that to use a local server.';

/** For a failure of Temporal at any point before a command or worker is under way. */
export function temporalUnusable(
  { connectionOptions, namespace }: Pick<TemporalAccess, 'connectionOptions' | 'namespace'>,
  error: unknown,
): ConfigurationError {
  if (error instanceof ConfigurationError) return error;
  const { message } = toFailure(error);
  if (/namespace .*not found/i.test(message))
    return new ConfigurationError(
      `Temporal has no namespace "${namespace}". Create it, or correct TEMPORAL_NAMESPACE.`,
    );
  // The worker's native code reports in Rust's debug notation, with the reason innermost.
  const [, text, name] = /^tonic::.*(?:message: "([^"]+)"|error: (\w+\(\w+\)))/s.exec(message) ?? [];
  const way = WAYS.find(([pattern]) => pattern.test(message))?.[1] ?? OTHERWISE;
  return new ConfigurationError(
    `Cannot use Temporal at ${connectionOptions.address}: ${text ?? name ?? message}. ${way}`,
  );
}
