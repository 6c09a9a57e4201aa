// The packed towpath, installed in a copy of one of the projects here by that project's own package manager.
import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { ROOT } from '../support/cli.js';

const INSTALL_TIMEOUT = 600_000;
const INSTALL = {
  npm: ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund'],
  pnpm: [`${ROOT}node_modules/.bin/pnpm`, 'add', '--prefer-offline'],
};

export interface Outcome {
  status: number;
  stdout: string;
  stderr: string;
}

/** Without this checkout's variables, through which its own packages and servers would show. */
export const cleanEnv = () =>
  Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(DATABASE_URL|TEMPORAL_ADDRESS|NODE_PATH|npm_(?!config_registry))/.test(name),
    ),
  );

export function useProject(name: string, manager: keyof typeof INSTALL, extension: 'ts' | 'js') {
  const cwd = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), `towpath-${name}-`)));
  const path = (file: string) => join(cwd, file);
  const exec = ([program, ...args]: string[], options = {}) =>
    new Promise<Outcome>((resolve) =>
      execFile(program, args, { cwd, ...options, env: { ...cleanEnv(), ...options.env } }, (error, stdout, stderr) =>
        resolve({ status: error ? (error.code ?? -1) : 0, stdout, stderr }),
      ),
    );
  const must = async (argv: string[], options = {}) => {
    const { status, stdout, stderr } = await exec(argv, options);
    if (status !== 0) throw new Error(`${argv.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
    return stdout;
  };

  beforeAll(async () => {
    fs.cpSync(`${ROOT}test/projects/${name}`, cwd, { recursive: true });
    fs.copyFileSync(`${ROOT}test/projects/shared/jobs.js`, path(`src/jobs.${extension}`));
    fs.copyFileSync(`${ROOT}test/projects/shared/web.cjs`, path('web.cjs'));
    await must(['npm', 'pack', '--ignore-scripts', '--pack-destination', cwd], { cwd: ROOT });
    await must([...INSTALL[manager], `./${fs.readdirSync(cwd).find((file) => file.endsWith('.tgz'))}`]);
  }, INSTALL_TIMEOUT);
  afterAll(() => fs.rmSync(cwd, { recursive: true, force: true }));

  // The installed package can be run on another Node than the tests.
  const node = process.env.TOWPATH_TEST_NODE || process.execPath;
  const cli = [node, path('node_modules/towpath/dist/cli/main.js')];
  return { cwd, path, extension, exec, must, node, cli };
}

export type Project = ReturnType<typeof useProject>;
