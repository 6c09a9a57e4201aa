import { type Command, Option } from 'commander';
import { settingsOf } from '../../client/servers/settings.js';
import type { Config } from '../../jobs/config.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { driverFor } from '../../databases/drivers.js';
import type { Part } from '../../databases/store-kit.js';
import { checkSchemaName } from '../../store/store.js';
import { sayDatabase } from '../database.js';
import type { CommonFlags } from '../flags.js';
import { answer, operatorCommand } from '../operator-session.js';
import { withSession } from '../session.js';

const PARTS: Part[] = ['checkpoints', 'audit'];

const allowMigration = (config: Config): Config => ({ ...config, store: { ...config.store, migrate: true } });

function script(config: Config, part: Part | undefined): { schema: string; sql: string } {
  const { schema, business, audit } = settingsOf(config);
  if (audit && !part) {
    throw new ConfigurationError(
      `${audit.setting} gives the audit tables a database of their own, so there are two scripts. ` +
        'Pass --part audit for that database, and --part checkpoints for the one with your data.',
    );
  }
  const { migrations } = driverFor(part === 'audit' ? (audit ?? business) : business);
  return { schema, sql: migrations.script(checkSchemaName(schema), part ? [part] : PARTS) };
}

export function migrateCommand(program: Command): void {
  operatorCommand(program, 'migrate', "create or upgrade towpath's own tables")
    .option('--sql', 'print the statements instead, with no need of a server')
    .addOption(new Option('--part <part>', 'with --sql, only these tables').choices(PARTS))
    .action((flags: CommonFlags & { sql?: boolean; part?: Part }) =>
      withSession(flags, { storeOnly: true, adapt: allowMigration }, async (session) => {
        const { backend } = session;
        if (flags.sql) return answer(flags, script(backend.config, flags.part), ({ sql }) => sql.trimEnd());
        if (flags.part) throw new ConfigurationError('--part goes with --sql. Without them both parts are migrated.');
        const { schema, migrated } = await backend.store();
        await sayDatabase(session);
        const state = migrated ? 'are now' : 'were already';
        answer(flags, { schema, migrated }, () => `The tables in schema "${schema}" ${state} up to date.`);
      }),
    );
}
