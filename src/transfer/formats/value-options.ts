import { looseName } from '../../formats/sheet/names.js';
import { type FormatOptions, formatOptionsOf } from '../../formats/values/index.js';
import type { FileOptions } from './contract.js';

/** The options that were given for this column alone. */
export function ownOptions({ formats = {} }: FileOptions, header: string): FormatOptions | undefined {
  if (Object.hasOwn(formats, header)) return formats[header];
  return Object.entries(formats).find(([name]) => looseName(name) === looseName(header))?.[1];
}

/** All the options about values that hold for this column. */
export function optionsFor(options: FileOptions, header: string): FormatOptions {
  return formatOptionsOf(options, ownOptions(options, header));
}

/** A zone belongs to the columns that keep one, so it is applied by column type, and not by the reader. */
export function withoutZones(options: FileOptions): FileOptions {
  const formats = Object.entries(options.formats ?? {}).map(
    ([name, own]) => [name, { ...own, timeZone: undefined }] as const,
  );
  return { ...options, timeZone: undefined, formats: Object.fromEntries(formats) };
}
