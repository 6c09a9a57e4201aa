import { relative } from 'node:path';
import type { Command } from 'commander';
import { type Check, failed } from '../../workers/doctor/check.js';
import { checkNode, checkServers } from '../../workers/doctor/index.js';
import { EXIT } from '../exit.js';
import type { CommonFlags } from '../flags.js';
import { findConfig } from '../config/load.js';
import { answer, operatorCommand } from '../operator-session.js';
import { withSession } from '../session.js';
import { counted } from '../terminal/executions.js';
import { table } from '../terminal/table.js';

function checkConfiguration(path: string | undefined, jobs: number): Check {
  const name = 'configuration';
  if (path === undefined)
    return { name, status: 'warning', message: 'None in this folder. "towpath init" makes one, or pass --config.' };
  return { name, status: jobs > 0 ? 'ok' : 'warning', message: `${relative('', path)} lists ${counted(jobs, 'job')}.` };
}

export function doctorCommand(program: Command): void {
  operatorCommand(program, 'doctor', 'check the set-up, and say what to mend').action(async (flags: CommonFlags) => {
    // A broken configuration hides which servers are meant, so no others are tried in their place.
    const found = await withSession(flags, {}, async ({ backend: { config } }) => [
      checkConfiguration(findConfig(flags.config), config.jobs?.length ?? 0),
      ...(await checkServers(config)),
    ]).catch((error: unknown) => [failed('configuration', error)]);
    const checks = [checkNode(), ...found];
    const ok = checks.every(({ status }) => status !== 'failed');
    const rows = checks.map(({ status, name, message }) => [status, name, message]);
    answer(flags, { ok, checks }, () => table(undefined, rows));
    if (!ok) process.exitCode = EXIT.failed;
  });
}
