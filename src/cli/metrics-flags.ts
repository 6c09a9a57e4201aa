import type { TelemetryOptions } from '@temporalio/worker';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { variable } from '../client/servers/settings.js';
import { ConfigurationError } from '../jobs/errors.js';

export interface MetricsFlags {
  prometheus?: string;
  otel?: string;
  otelHttp?: string;
}

/** In milliseconds. The SDK's own buckets end at ten seconds. */
const histogramBucketOverrides = {
  towpath_chunk_duration: [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000, 60_000],
  towpath_job_duration: [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14_400, 43_200, 86_400].map((s) => s * 1000),
};

function bindAddress(text: string): string {
  const [, host = '127.0.0.1', port] = /^(?:([\d.]+|\[[\da-f:]+\]):)?(\d+)$/i.exec(text) ?? [];
  if (Number(port) >= 1 && Number(port) <= 65_535) return `${host}:${port}`;
  throw new InvalidArgumentError('Write a port, or an IP address and a port, such as 9464 or 0.0.0.0:9464.');
}

export function withMetricsFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--prometheus <[address:]port>', 'serve metrics at /metrics (on loopback, given only a port)')
        .argParser(bindAddress)
        .conflicts(['otel', 'otelHttp']),
    )
    .addOption(new Option('--otel <url>', 'send metrics to an OpenTelemetry collector by gRPC').conflicts('otelHttp'))
    .option('--otel-http <url>', 'send them by HTTP, to a URL that ends in /v1/metrics');
}

/** Neither the URL nor the headers are quoted in errors: either may hold a secret. */
function otelHeaders(): Record<string, string> {
  const pairs = variable('OTEL_EXPORTER_OTLP_HEADERS')?.split(',') ?? [];
  try {
    const entries = pairs.map((pair) => /^\s*([\w-]+)\s*=(.*)$/.exec(pair)!);
    return Object.fromEntries(entries.map(([, name, value]) => [name!, decodeURIComponent(value!.trim())]));
  } catch {
    throw new ConfigurationError(
      'OTEL_EXPORTER_OTLP_HEADERS must be name=value pairs, percent-encoded, between commas.',
    );
  }
}

/** The SDK's exporter that the flags ask for, if any. */
export function exporterOf({ prometheus, otel, otelHttp }: MetricsFlags): TelemetryOptions['metrics'] {
  if (prometheus !== undefined) return { prometheus: { bindAddress: prometheus, histogramBucketOverrides } };
  const url = otel ?? otelHttp;
  if (url === undefined) return undefined;
  if (!/^https?:\/\//.test(url) || !URL.canParse(url))
    throw new ConfigurationError(
      "The collector's URL must begin with http:// or https://, as in http://localhost:4317.",
    );
  return { otel: { url, http: otel === undefined, headers: otelHeaders(), histogramBucketOverrides } };
}
