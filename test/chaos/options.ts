import { Command, InvalidArgumentError, Option } from 'commander';
import type { Dialect } from '../support/dialects.js';
import { MARIADB } from '../support/mariadb.js';
import { PGBOUNCER } from '../support/pgbouncer.js';
import { kindsFor, withoutPooler } from './faults.js';
import { SABOTAGES } from './sabotage.js';
import { PLACES, TARGETS } from './servers.js';

function atLeast(least: number) {
  return (text: string) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least}.`);
  };
}

interface Options {
  database: Dialect;
  place?: keyof typeof PLACES;
  seed: number;
  rounds: number;
  faults: number;
  records: number;
  kinds: string[];
  pgbouncer: 'half' | 'all' | 'none';
  sabotage?: string;
}

export function parseOptions() {
  const command = new Command('npm run chaos --')
    .description('Runs seven jobs on two workers under random faults, and holds the outcome against a clean run.')
    .addOption(new Option('--database <kind>').choices(Object.keys(TARGETS)).default('postgres'))
    .addOption(new Option('--place <kind>', 'where the files are, if not on disk').choices(Object.keys(PLACES)))
    .option('--seed <n>', 'chooses the records and the faults', atLeast(0), 1)
    .option('--rounds <n>', 'every second one has the audit tables in a database of their own', atLeast(1), 2)
    .option('--faults <n>', 'the most faults in a round (default: each kind twice)', atLeast(1))
    .option('--records <n>', 'the records of each job', atLeast(1), 2000)
    .option('--kinds <kind...>', 'the faults to inject (default: all)')
    .addOption(
      new Option('--pgbouncer <rounds>', 'the rounds behind PgBouncer')
        .choices(['half', 'all', 'none'])
        .default('half'),
    )
    .addOption(new Option('--sabotage <what>', 'runs a broken copy, which must fail').choices(Object.keys(SABOTAGES)))
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .parse();
  const options = command.opts<Options>();
  const kinds = [...kindsFor(options.database), ...(options.place ? ['place-crash'] : [])];
  if (options.kinds?.some((kind) => !kinds.includes(kind)))
    command.error(`The kinds of fault are: ${kinds.join(', ')}.`);
  options.kinds ??= kinds;
  options.faults ??= kinds.length * 2;
  if (options.database !== 'postgres') options.pgbouncer = 'none';
  if (options.database === 'mysql' && !MARIADB.path) command.error('MariaDB is not installed.');
  if (options.pgbouncer !== 'none' && !PGBOUNCER.path)
    command.error('PgBouncer is not installed. Install it, or pass --pgbouncer none.');
  if (options.pgbouncer !== 'all' && withoutPooler(options.kinds).length === 0)
    command.error('That kind of fault needs --pgbouncer all.');
  return options;
}
