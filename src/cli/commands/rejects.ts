import type { Command } from 'commander';
import { capped } from '../../jobs/failure.js';
import type { Reject } from '../../jobs/listeners.js';
import { formatCount } from '../../jobs/progress.js';
import { type CommonFlags, configFlag, jsonFlag } from '../flags.js';
import { withSession } from '../session.js';
import { flush, print, printJson, say } from '../terminal/output.js';
import { oneLine } from '../terminal/text.js';
import { writeRejects } from '../reject-file.js';

type RejectsFlags = CommonFlags & { out?: string; step?: string };

const FLUSH_EVERY = 500;

/** Goes no faster than standard output takes them, since there may be millions. */
async function* paced(rejects: AsyncIterable<Reject>, step: string | undefined): AsyncGenerator<Reject> {
  let count = 0;
  for await (const reject of rejects) {
    if (step === undefined || reject.step === step) yield reject;
    if (++count % FLUSH_EVERY === 0) await flush();
  }
}

async function list(rejects: AsyncIterable<Reject>): Promise<void> {
  let isEmpty = true;
  for await (const { position, error, record, fatal } of rejects) {
    const reason = error.message.includes(position) ? error.message : `${position}: ${error.message}`;
    const fate = fatal ? '\n  Not skipped: it failed the step, and a resume reads it again.' : '';
    print(`${oneLine(reason)}\n  ${oneLine(capped(record, 1000))}${fate}`);
    isEmpty = false;
  }
  if (isEmpty) say('No record was skipped.');
}

async function listAsJson(rejects: AsyncIterable<Reject>): Promise<void> {
  let previous: string | undefined;
  for await (const reject of rejects) {
    print(previous === undefined ? '[' : `${previous},`);
    previous = JSON.stringify(reject);
  }
  print(previous === undefined ? '[]' : `${previous}\n]`);
}

async function save(rejects: AsyncIterable<Reject>, out: string, json: boolean | undefined): Promise<void> {
  const { written, fatal } = await writeRejects(rejects, out);
  if (json) printJson({ file: written > 0 ? out : undefined, written, fatal });
  else if (written === 0) print(`No record was skipped, so ${out} was not written.`);
  else print(`Wrote ${formatCount(written)} skipped record${written === 1 ? '' : 's'} to ${out}, to fix and import.`);
  if (fatal)
    say(
      `${oneLine(fatal.position)} failed the step and is left out: fix it in its source, which a resume reads again.`,
    );
}

export function rejectsCommand(program: Command): void {
  program
    .command('rejects')
    .description('list the records that an execution skipped')
    .argument('<execution>', 'its number')
    .option('--out <file>', 'write them to a new file under their header, to fix and import')
    .option('--step <name>', 'only those of this step')
    .addOption(configFlag())
    .addOption(jsonFlag())
    .action((execution: string, flags: RejectsFlags) =>
      withSession(flags, { storeOnly: true }, ({ client }) => {
        const rejects = paced(client.rejects(execution), flags.step);
        if (flags.out !== undefined) return save(rejects, flags.out, flags.json);
        return flags.json ? listAsJson(rejects) : list(rejects);
      }),
    );
}
