import type { Command } from 'commander';
import type { TemporalAccess } from '../client/backend.js';
import { clientOn } from '../client/client.js';
import { isLocalRun } from '../client/status.js';
import { createBackend } from '../client/servers/create-backend.js';
import { configuredTemporal } from '../client/servers/temporal.js';
import { ConfigurationError } from '../jobs/errors.js';
import { listExecutions } from '../store/history.js';
import { type CommonFlags, configFlag, jsonFlag } from './flags.js';
import { type Session, withSession } from './session.js';
import { print, printJson } from './terminal/output.js';

/** Adds a command with the flags that all the operator's share. */
export function operatorCommand(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).addOption(configFlag()).addOption(jsonFlag());
}

/** Prints `value` with `--json`, and otherwise what `describe` makes of it. */
export function answer<T>(flags: CommonFlags, value: T, describe: (value: T) => string): void {
  if (flags.json) printJson(value);
  else print(describe(value));
}

/** A session that needs no configuration, and starts a local Temporal only when it has something to ask it. */
export function withOperator<T>(flags: CommonFlags, work: (session: Session) => Promise<T>): Promise<T> {
  return withSession(flags, { storeOnly: true }, async ({ backend: stored, ...session }) => {
    const whole = createBackend(stored.config);
    const temporal = async (): Promise<TemporalAccess> => {
      if (await configuredTemporal(stored.config)) return whole.temporal();
      const [latest] = await listExecutions(await stored.store(), {}, 1);
      if (!latest || isLocalRun(latest)) return whole.temporal();
      throw new ConfigurationError(`This store's jobs run on the Temporal ${latest.temporal}. Set TEMPORAL_ADDRESS.`);
    };
    const backend = { ...stored, temporal };
    try {
      return await work({ ...session, backend, client: clientOn(backend) });
    } finally {
      await whole.close();
    }
  });
}
