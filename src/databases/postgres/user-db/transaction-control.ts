const CONTROL =
  /^\s*(begin|start\s+transaction|commit|end|rollback(?!\s+(?:work\s+|transaction\s+)?to\b)|abort|prepare\s+transaction)\b/i;
/** Without one of these a text is one statement, and begins with its first word. */
const MAY_HIDE = /;|--|\/\*/;
/** The start of a comment, or a whole name, string or dollar-quoted body. */
const TOKEN =
  /\/\*|--[^\n\r]*|e'(?:[^'\\]|\\[^]|'')*'|[\w\x80-\uffff][\w$\x80-\uffff]*|'[^']*'|"[^"]*"|(\$(?:[a-z_\x80-\uffff][\w\x80-\uffff]*)?\$)[^]*?\1/gi;

/** Where the comment that opens at `start` ends. Postgres lets them nest. */
function endOfComment(text: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark; (mark = marks.exec(text));) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return text.length;
}

/** The statements of a script, without their comments and quoted text. */
function statementsOf(text: string): string[] {
  let bare = '';
  let from = (TOKEN.lastIndex = 0);
  for (let token; (token = TOKEN.exec(text)); from = TOKEN.lastIndex) {
    if (token[0] === '/*') TOKEN.lastIndex = endOfComment(text, token.index);
    bare += text.slice(from, token.index) + (/^(?:[-/'"$]|e')/i.test(token[0]) ? ' ' : token[0]);
  }
  // A function's body of this kind is not quoted, and has an END of its own.
  const script = (bare + text.slice(from)).replace(/\bbegin\s+atomic\b(?:\s*|[^]*?;\s*)end\b/gi, '');
  return script.split(';').filter((statement) => statement.trim());
}

/** The verb, in lower case, if `text` begins or ends a transaction. Throws if it does so among other statements. */
export function transactionVerb(text: string): string | undefined {
  const statements = MAY_HIDE.test(text) ? statementsOf(text) : [text];
  const verb = statements.map((statement) => CONTROL.exec(statement)?.[1]).find(Boolean);
  if (verb === undefined || (statements.length === 1 && !/^prepare/i.test(verb))) return verb?.toLowerCase();
  throw new Error(
    `A script with ${verb.toUpperCase()} cannot be run through ctx.db: towpath commits your work together with its ` +
      'checkpoint. Take the statements that begin and end transactions out of it.',
  );
}

/** What follows the verb of a statement that begins or ends a transaction. */
export function modesOf(text: string): string {
  return statementsOf(text)[0]!
    .replace(CONTROL, '')
    .replace(/^\s*(?:work|transaction)\b/i, '')
    .trim();
}

/** Whether `text` plainly makes a setting that is to end with its transaction. */
export function setsLocally(text: string): boolean {
  return /\bset\s+local\b|\bset_config\s*\((?![^()]*,\s*false\s*\))/i.test(text);
}

/** What may stand before a bracket in a query that changes nothing: keywords, and the functions of everyday lookups. */
const HARMLESS = new Set(
  `select from where and or not in any all on as by join lateral using exists values over filter when then else union
  array row cast coalesce nullif greatest least count sum min max avg lower upper trim length unnest row_number
  array_agg string_agg json_agg json_build_array json_build_object numeric varchar`.split(/\s+/),
);

/** Whether `text` plainly changes nothing. Any other function may. */
export function onlyReads(text: string): boolean {
  if (/"\s*\(/.test(text)) return false;
  return statementsOf(text).every(
    (statement) =>
      /^\s*select\b(?![^]*\binto\b)/i.test(statement) &&
      [...statement.matchAll(/(?<![\w$.])([\w$.\x80-\uffff]+)\s*\(/g)].every(([, name]) =>
        HARMLESS.has(name!.toLowerCase()),
      ),
  );
}
