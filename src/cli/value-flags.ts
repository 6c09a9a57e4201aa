import { type Command, InvalidArgumentError } from 'commander';
import type { FormatOptions } from '../formats/values/format.js';

/** What a flag was given, each time that it was. */
type Uses = { column: string | undefined; value: unknown }[];
export type ValueFlags = { [Name in keyof FormatOptions]?: Uses };

const FLAGS: Record<keyof FormatOptions, [flag: string, description: string]> = {
  decimal: ['--decimal <mark>', 'the decimal mark: . or ,'],
  dateFormat: ['--date-format <format>', 'dmy, mdy, ymd, or a pattern such as DD/MM/YYYY'],
  timeZone: ['--time-zone <zone>', 'the zone of times that name none, such as Europe/Berlin (default: UTC)'],
  zones: ['--zones <name=zone>', 'what an abbreviation stands for, as CST=America/Chicago; may be repeated'],
  century: ['--century <year>', 'the first of the hundred years in which two-digit years lie, or past'],
  epoch: [
    '--epoch <unit>',
    'what numeric dates count: seconds, milliseconds, microseconds, nanoseconds, excel or excel-1904',
  ],
  percent: ['--percent <how>', 'number reads 5% as 5, and fraction as 0.05'],
  negative: ['--negative <side>', 'DR or CR: which amounts are below zero'],
  currency: ['--currency <code>', 'the currency, so that an amount in another is a bad record; or any'],
  exponents: ['--exponents <how>', 'exact or rounded: whether the likes of 6.12206E+11 have lost digits'],
  formulas: ['--formulas <how>', 'value reads ="007" as 007, and text keeps it whole'],
  bytes: ['--bytes <how>', 'hex, base64 or text: how bytes are written'],
};

function useOf(name: string, text: string): Uses[number] {
  const parts = text.split('=');
  let value: unknown = parts.pop();
  if (name === 'century' && /^\d+$/.test(value as string)) value = Number(value);
  if (name === 'zones') {
    if (parts.length === 0) throw new InvalidArgumentError('Write it as CST=America/Chicago.');
    value = { [parts.pop()!]: value };
  }
  return { column: parts.length > 0 ? parts.join('=') : undefined, value };
}

/** The flags that become `FormatOptions` and `formats`. */
export function withValueFlags(command: Command): Command {
  command.optionsGroup('Reading values (for one column, write --date-format Shipped=mdy):');
  for (const [name, [flag, description]] of Object.entries(FLAGS)) {
    command.option(flag, description, (text, uses: Uses = []) => [...uses, useOf(name, text)]);
  }
  return command;
}

/** The options that these flags stand for, among the others as they are. Their values are the library's to check. */
export function withValueOptions<Flags extends ValueFlags>(
  flags: Flags,
): Omit<Flags, keyof ValueFlags> & FormatOptions & { formats?: Record<string, FormatOptions> } {
  const file = Object.fromEntries(Object.entries(flags).filter(([name]) => !Object.hasOwn(FLAGS, name)));
  const columns = new Map<string, Record<string, unknown>>();
  for (const name of Object.keys(FLAGS) as (keyof ValueFlags)[]) {
    for (const { column, value } of flags[name] ?? []) {
      if (column !== undefined && !columns.has(column)) columns.set(column, {});
      const options = column === undefined ? file : columns.get(column)!;
      options[name] = name === 'zones' ? { ...(options.zones as object), ...(value as object) } : value;
    }
  }
  return { ...file, ...(columns.size > 0 && { formats: Object.fromEntries(columns) }) } as never;
}
