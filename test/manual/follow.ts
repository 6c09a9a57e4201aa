import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { cleanEnv } from '../projects/project.js';
import { instructionsOf, patternOf } from './page.js';

/** Does what a page says in `cwd`, and checks the output that it shows. A command that shows none must succeed. */
export async function follow(page: string, cwd: string, env = {}, adapt = (command: string) => command) {
  for (const step of instructionsOf(page)) {
    if ('file' in step) {
      writeFileSync(join(cwd, step.file), step.text);
      continue;
    }
    const options = { cwd, env: { ...cleanEnv(), NO_COLOR: '1', ...env }, detached: true };
    const shell = spawn('sh', ['-c', `exec 2>&1 </dev/null; ${adapt(step.command)}`], options);
    let output = '';
    shell.stdout.setEncoding('utf8').on('data', (text) => (output += text));
    const closed = once(shell, 'close');
    let isRunning = true;
    void closed.then(() => (isRunning = false));
    // As Ctrl-C does.
    onTestFinished(async () => void (isRunning && process.kill(-shell.pid!, 'SIGINT') && (await closed)));

    const keepsRunning = step.command === 'npx towpath dev';
    if (keepsRunning) await expect.poll(() => output, { timeout: 90_000 }).toMatch(patternOf(step.output));
    else if (step.output.length === 0) expect((await closed)[0], `${step.command}\n${output}`).toBe(0);
    else expect(await closed.then(() => output), step.command).toMatch(patternOf(step.output));
  }
}
