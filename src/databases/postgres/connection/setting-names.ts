// Postgres lists no custom setting, such as app.tenant, so those that matter are found where they are named.

const NAME = String.raw`[a-z_][\w$]*(?:\.[a-z_][\w$]*)+`;
const WHOLE_NAME = new RegExp(`^${NAME}$`, 'i');
const IN_CALL = new RegExp(String.raw`\b(?:set_config|current_setting)\s*\(\s*'+(${NAME})'`, 'gi');
const IN_COMMAND = new RegExp(
  String.raw`\b(?:re)?set\s+(?:local\s+|session\s+)?((?:"?[a-z_][\w$]*"?\.)+"?[\w$]+)`,
  'gi',
);
const LENIENT_READ = new RegExp(
  String.raw`(coalesce[\s(]+)?current_setting\s*\(\s*'(${NAME})'(?:::text)?\s*,[^()]*\)([\s)]*(?:::[\w ]+?[\s)]*)?is\s+(?:not\s+)?null)?`,
  'gi',
);
const NULL_TEST = /\bis\s+(?:not\s+)?null\b|\bcoalesce\b/i;

/** The SQL of a policy, view or function. */
export interface Definition {
  text: string;
  isFunction: boolean;
}

/** The custom settings that some SQL may set or read, in lower case. A name too many does no harm. */
export function settingsNamedIn(text: string, values: readonly unknown[] = []): string[] {
  if (!/set/i.test(text)) return [];
  const named = [...text.matchAll(IN_CALL), ...text.matchAll(IN_COMMAND)].map(([, name]) => name!.replaceAll('"', ''));
  const bound = [...text.matchAll(/\bset_config\s*\(\s*\$(\d+)/gi)].map(([, place]) => values[Number(place) - 1]);
  return [...named, ...bound].flatMap((name) =>
    typeof name === 'string' && WHOLE_NAME.test(name) ? name.toLowerCase() : [],
  );
}

/**
 * The custom settings that these definitions treat differently when never set (NULL) and when set and reset (empty).
 * Postgres has no way back to the first but a new connection. A definition that mentions '' is taken to know that.
 */
export function settingsTestedForNull(definitions: readonly Definition[]): string[] {
  const hasTest = definitions.some(({ text }) => NULL_TEST.test(text));
  const names = definitions
    .filter(({ text }) => !text.includes("''"))
    .flatMap(({ text, isFunction }) =>
      [...text.matchAll(LENIENT_READ)].flatMap(([, coalesced, name, tested]) =>
        (isFunction ? hasTest : (coalesced ?? tested)) ? name!.toLowerCase() : [],
      ),
    );
  return [...new Set(names)];
}
