import type { TextFile } from '../../formats/text/text-file.js';
import type { Sample } from '../../formats/values/column-formats.js';
import { isPlainObject } from '../../jobs/json.js';
import type { FileOptions } from './contract.js';
import { optionsFor } from './value-options.js';

export type JsonObject = Record<string, unknown>;

/** The strings of a JSON Lines file as evidence of their keys' formats. `keys` may grow meanwhile. */
export function jsonlSample(
  file: TextFile,
  keys: readonly string[],
  options: FileOptions,
  jsonOf: (line: string) => string = String,
): Sample<JsonObject> {
  return {
    names: keys,
    each: (visit) =>
      file.scan(async (lines) => {
        while (!lines.exhausted) {
          await lines.fill();
          while (lines.next < lines.end) {
            const line = lines.next++;
            const text = lines.text(line);
            const object = lines.flaws.has(line) ? undefined : objectOf(jsonOf(text));
            if (object && !visit(object, text.length)) return;
          }
        }
      }),
    textOf(object, index) {
      const value = object[keys[index]!];
      return typeof value === 'string' ? value.trim() : undefined;
    },
    numberOf(object, index) {
      const value = object[keys[index]!];
      return typeof value === 'number' ? String(value) : undefined;
    },
    // An index depends on the order in which a run met the keys. Escaped, since jsonb refuses some characters.
    idOf: (index) => JSON.stringify(keys[index]),
    optionsFor: (index) => optionsFor(options, keys[index]!),
    nameOf: (index) => keys[index]!,
    note: (text) => file.note(text),
  };
}

function objectOf(text: string): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text.trim());
    return isPlainObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
