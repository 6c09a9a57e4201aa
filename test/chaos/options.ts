import { Command, InvalidArgumentError, Option } from 'commander';
import { PGBOUNCER } from '../support/pgbouncer.js';
import { FAULTS, withoutPooler } from './faults.js';
import { SABOTAGES } from './sabotage.js';

function atLeast(least: number) {
  return (text: string) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least}.`);
  };
}

interface Options {
  seed: number;
  rounds: number;
  faults: number;
  records: number;
  kinds: string[];
  pgbouncer: 'half' | 'all' | 'none';
  sabotage?: string;
}

export function parseOptions() {
  const kinds = Object.keys(FAULTS);
  const command = new Command('npm run chaos --')
    .description('Runs six jobs on two workers under random faults, and holds the outcome against a clean run.')
    .option('--seed <n>', 'chooses the records and the faults', atLeast(0), 1)
    .option('--rounds <n>', 'every second one has the audit tables in a database of their own', atLeast(1), 2)
    .option('--faults <n>', 'the most faults in a round', atLeast(1), kinds.length * 2)
    .option('--records <n>', 'the records of each job', atLeast(1), 2000)
    .addOption(new Option('--kinds <kind...>', 'the faults to inject').choices(kinds).default(kinds, 'all'))
    .addOption(
      new Option('--pgbouncer <rounds>', 'the rounds behind PgBouncer')
        .choices(['half', 'all', 'none'])
        .default('half'),
    )
    .addOption(new Option('--sabotage <what>', 'runs a broken copy, which must fail').choices(Object.keys(SABOTAGES)))
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .parse();
  const options = command.opts<Options>();
  if (options.pgbouncer !== 'none' && !PGBOUNCER.path)
    command.error('PgBouncer is not installed. Install it, or pass --pgbouncer none.');
  if (options.pgbouncer !== 'all' && withoutPooler(options.kinds).length === 0)
    command.error('That kind of fault needs --pgbouncer all.');
  return options;
}
