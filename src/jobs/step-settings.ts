import type { JobTypes, RunContext } from './context.js';
import { ConfigurationError } from './errors.js';
import { isPlainObject } from './json.js';

type Values = Record<string, string | number | boolean>;

/** Settings of the database by name, or a function from the run to them. */
export type StepSettings<J extends JobTypes = JobTypes> =
  Values | ((context: RunContext<J>) => Values | Promise<Values>);

/** Those of the transaction as a whole, which towpath shares. */
const NOT_A_STEPS = /^(default_)?transaction_(isolation|read_only|deferrable)$|^client_encoding$/;

/** A tenant that is missing must not pass for none. */
export function checkedSettings(given: unknown, where: string): Map<string, string> {
  if (!isPlainObject(given)) {
    throw new ConfigurationError(`${where}: settings() takes an object, such as { 'app.tenant': 'acme' }.`);
  }
  const entries = Object.entries(given).map(([name, value]): [string, string] => {
    if (NOT_A_STEPS.test(name.toLowerCase()))
      throw new ConfigurationError(
        `${where}: settings() cannot set ${name}, which towpath needs as it is. Leave it out.`,
      );
    if (['string', 'number', 'boolean'].includes(typeof value)) return [name.toLowerCase(), String(value)];
    throw new ConfigurationError(`${where}: the setting "${name}" has no value. Give text, a number or a boolean.`);
  });
  return new Map(entries);
}

export async function settingsOf(
  step: { name: string; settings?: StepSettings },
  context: RunContext,
): Promise<Map<string, string>> {
  const { name, settings = {} } = step;
  return checkedSettings(typeof settings === 'function' ? await settings(context) : settings, `Step "${name}"`);
}
