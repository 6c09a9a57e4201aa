import { Worker } from '@temporalio/worker';
import { converterOf, type UnreadableError } from '../client/converter.js';
import { knownOptions } from '../jobs/checks.js';
import { type Config, defineConfig } from '../jobs/config.js';
import { ConfigurationError } from '../jobs/errors.js';
import { bundleFor } from '../workers/bundle.js';
import { historyFromJson } from './history-json.js';
import { quietenTemporal } from './runtime.js';

/** The options of `replayHistory`. */
export interface ReplayOptions {
  /** The `temporal.dataConverter` that the history was written with. */
  dataConverter?: NonNullable<Config['temporal']>['dataConverter'];
  /** The workflow's id, for a codec that depends on it. */
  workflowId?: string;
}

/**
 * Rejects unless this version of towpath can go on with a workflow that has this history: JSON, as text or parsed,
 * from `run.history()` or `temporal workflow show --output json`, or what Temporal's client fetched. It needs no
 * server and runs no step.
 */
export async function replayHistory(history: string | object, options: ReplayOptions = {}): Promise<void> {
  knownOptions(options, ['dataConverter', 'workflowId'], 'replayHistory()');
  const config = defineConfig({ temporal: { dataConverter: options.dataConverter } });
  const parsed = (typeof history === 'string' ? JSON.parse(history) : history) as { events?: { eventId?: unknown }[] };
  const first = parsed?.events?.[0];
  if (!first) {
    throw new ConfigurationError('That history has no events. Get one with "temporal workflow show --output json".');
  }
  quietenTemporal();
  // The SDK would report a payload that it cannot read as a history that does not fit.
  let unreadable: UnreadableError | undefined;
  const dataConverter = await converterOf(config, (error) => Promise.resolve(void (unreadable ??= error)));
  await Worker.runReplayHistory(
    { workflowBundle: await bundleFor(dataConverter), dataConverter },
    typeof first.eventId === 'string' ? historyFromJson(parsed) : parsed,
    options.workflowId,
  ).catch((error: unknown) => {
    if (!unreadable) throw error;
    throw new ConfigurationError(
      'That history holds payloads that cannot be decoded. Pass the converter that it was written with: ' +
        'replayHistory(history, { dataConverter }).',
      { cause: unreadable.cause },
    );
  });
}
