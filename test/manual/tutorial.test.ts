import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { test } from 'vitest';
import { scratch } from '../embedded/commands.js';
import { ROOT } from '../support/cli.js';
import { follow } from './follow.js';

test('the tutorial runs as written, from an empty folder', { timeout: 900_000 }, async () => {
  const [cwd, shelf] = [`${scratch()}/shop`, scratch()];
  mkdirSync(cwd);
  const pack = ['pack', '--silent', '--ignore-scripts', '--pack-destination', shelf];
  const { stdout } = await promisify(execFile)('npm', pack, { cwd: ROOT });
  const env = { TARBALL: `${shelf}/${stdout.trim()}`, npm_config_prefer_offline: 'true', npm_config_audit: 'false' };
  await follow('docs/tutorial.md', cwd, env, (command) => command.replace(/<.*>/, '"$TARBALL"'));
});
