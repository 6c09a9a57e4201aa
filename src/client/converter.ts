// The configuration's data converter, as Temporal's client and worker are to use it.
import { fileURLToPath } from 'node:url';
import type { DataConverter, Payload, PayloadCodec, SerializationContext } from '@temporalio/common';
import type { Config } from '../jobs/config.js';
import { ConfigurationError } from '../jobs/errors.js';
import { capped, toFailure } from '../jobs/failure.js';
import type { TemporalAccess } from './backend.js';

/** The path holds from `src` as well as from `dist`. */
export const ENCODED_FAILURES = fileURLToPath(new URL('../../dist/workflows/encoded-failures.cjs', import.meta.url));

export const hasCodec = ({ temporal }: Config): boolean => Boolean(temporal?.dataConverter?.payloadCodecs?.length);

/** Temporal holds a payload that this process's data converter cannot read. */
export class UnreadableError extends ConfigurationError {}

/** Throws, or lets the SDK go on and meet the payload itself. */
export type OnUnreadable = (error: UnreadableError, context: SerializationContext | undefined) => Promise<void>;

function unreadable(config: Config, payload: Payload | undefined, context?: SerializationContext): UnreadableError {
  const encoding = capped(Buffer.from(payload?.metadata?.encoding ?? []).toString(), 60);
  const lack = config.temporal?.dataConverter
    ? '"temporal.dataConverter" in this configuration cannot decode it'
    : 'this configuration has no "temporal.dataConverter"';
  return new UnreadableError(
    `${context?.workflowId ? `Workflow "${context.workflowId}"` : 'Temporal'} holds a payload encoded as "${encoding}", ` +
      `and ${lack}. Give every client and worker the same codecs and keys.`,
  );
}

async function encodeAll(
  codecs: PayloadCodec[],
  payloads: Payload[],
  context?: SerializationContext,
): Promise<Payload[]> {
  for (const codec of codecs) payloads = await codec.encode(payloads, context);
  return payloads;
}

async function decodeAll(
  codecs: PayloadCodec[],
  payloads: Payload[],
  context?: SerializationContext,
): Promise<Payload[]> {
  for (const codec of codecs.toReversed()) payloads = await codec.decode(payloads, context);
  return payloads;
}

/** The configured converter, whose codecs are wrapped in one that names the cause when a payload cannot be read. */
export async function converterOf(
  config: Config,
  onUnreadable: OnUnreadable = (error) => Promise.reject(error),
): Promise<DataConverter> {
  const { payloadCodecs = [], payloadConverterPath, failureConverterPath } = config.temporal?.dataConverter ?? {};
  const paths = {
    payloadConverterPath: payloadConverterPath || undefined,
    // Errors quote parameters, and Temporal's default leaves their messages in clear.
    failureConverterPath: failureConverterPath || (hasCodec(config) ? ENCODED_FAILURES : undefined),
  };
  const { loadDataConverter } = await import('@temporalio/common/lib/internal-non-workflow/data-converter-helpers.js');
  let loaded;
  try {
    loaded = loadDataConverter(paths);
  } catch (error) {
    throw new ConfigurationError(
      `"temporal.dataConverter" cannot be loaded: ${toFailure(error).message}\n` +
        'Give the absolute path of a CommonJS file that exports "payloadConverter" or "failureConverter".',
    );
  }
  const isUnreadable = (payload: Payload, context?: SerializationContext): boolean => {
    try {
      loaded.payloadConverter.fromPayload(payload, context);
      return false;
    } catch {
      return true;
    }
  };
  const codec: PayloadCodec = {
    encode: (payloads, context) => encodeAll(payloadCodecs, payloads, context),
    async decode(payloads, context) {
      const decoded = await decodeAll(payloadCodecs, payloads, context).catch(async (cause: unknown) => {
        const error = Object.assign(unreadable(config, payloads[0], context), { cause });
        await onUnreadable(error, context);
        throw error;
      });
      const left = decoded.find((payload) => isUnreadable(payload, context));
      if (left) await onUnreadable(unreadable(config, left, context), context);
      return decoded;
    },
  };
  return { ...paths, payloadCodecs: [codec] };
}

/** For the requests that are made without the SDK's help. */
export async function toPayload(
  { client, namespace }: TemporalAccess,
  workflowId: string,
  value: unknown,
): Promise<Payload> {
  const { payloadConverter, payloadCodecs } = client.options.loadedDataConverter;
  const context = { type: 'workflow', namespace, workflowId } as const;
  return (await encodeAll(payloadCodecs, [payloadConverter.toPayload(value, context)], context))[0]!;
}

export async function fromPayload(
  { client }: TemporalAccess,
  payload: Payload,
  context: SerializationContext,
): Promise<unknown> {
  const { payloadConverter, payloadCodecs } = client.options.loadedDataConverter;
  return payloadConverter.fromPayload((await decodeAll(payloadCodecs, [payload], context))[0]!, context);
}
