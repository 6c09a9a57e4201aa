// Programs that some tests need and `npm test` does not install. It passes those tests over, and names them at its end.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { TestModule } from 'vitest/node';

export interface OptionalProgram {
  name: string;
  /** Undefined if it is not installed. */
  path: string | undefined;
}

/** Looks where Debian and Homebrew put servers too, which an ordinary user's PATH leaves out. */
export function optionalProgram(name: string): OptionalProgram {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin', '/opt/homebrew/sbin'];
  return { name, path: folders.map((folder) => join(folder, name)).find((path) => existsSync(path)) };
}

/** The options of a suite or test that cannot run without these: `describe('…', needs(PGBOUNCER), () => {})`. */
export function needs(...programs: OptionalProgram[]) {
  const missing = programs.filter(({ path }) => !path).map(({ name }) => name);
  return missing.length > 0 ? { skip: true, meta: { missing: missing.join(' and ') } } : {};
}

/** A line for each outermost suite or test that `needs` passed over. */
export function passedOver(modules: TestModule[]): string[] {
  const within = (parent, file: string) =>
    [...parent.children].flatMap((task) => {
      const { missing } = task.meta();
      if (missing) return `Passed over for want of ${missing}: ${file} > ${task.fullName}`;
      return task.type === 'suite' ? within(task, file) : [];
    });
  return [...new Set(modules.flatMap((module) => within(module, module.relativeModuleId)))].sort();
}
