// SQLite keeps a table's checks and collations only in the statement that made it, comments included.
import { quote } from '../speech.js';

const TOKEN =
  /"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]|x?'(?:[^']|'')*'|--.*|\/\*[^]*?\*\/|\d[\w.]*|[\w$\x80-\uffff]+|[^]/gi;
const REMARK = /("(?:[^"]|"")*")[\w ]* \/\* towpath ("(?:[^"\\]|\\.)*") \*\//g;

/** On a statement in which each quoted name and text is one word. */
const NAME = String.raw`[^\s(),]+`;
const ACTION = String.raw`on (?:delete|update) (?:set null|set default|cascade|restrict|no action)|match \w+`;
const CLAUSE = String.raw`\breferences ${NAME}(?: ?\([^)]*\))?(?: ?(?:${ACTION}))*(?: ?(?:not )?deferrable(?: initially \w+)?)?`;
const FOREIGN_KEY = new RegExp(
  String.raw`(?:,? ?(?:constraint ${NAME} )?\bforeign key ?\([^)]*\) ?|(?:\bconstraint ${NAME} )?)${CLAUSE}`,
  'gi',
);

function unquoted(token: string): string {
  if (token[0] === '[') return token.slice(1, -1);
  return /^["`']/.test(token) ? token.slice(1, -1).replaceAll(token[0]!.repeat(2), token[0]!) : token;
}

/** A comment that holds any text, after a column's name and type. */
export const remark = (text: string): string => `/* towpath ${JSON.stringify(text).replaceAll('/', '\\u002f')} */`;

/** By the names of their columns. */
export function remarksIn(definition: string): Map<string, string> {
  return new Map(
    [...definition.matchAll(REMARK)].map(([, name, text]) => [unquoted(name!), JSON.parse(text!) as string]),
  );
}

/** What follows the name in a CREATE TABLE or INDEX, for the table `twin` in place of `own`, without foreign keys. */
export function bodyFor(definition: string, own: string, twin: string): string {
  const tokens = definition.match(TOKEN)!.map((token) => (/^(--|\/\*|\s)/.test(token) ? ' ' : token));
  const hidden: string[] = [];
  const plain = tokens.slice(tokens.indexOf('(')).map((token, at, all) => {
    const isQualifier = all[at + 1] === '.' && unquoted(token).toLowerCase() === own.toLowerCase();
    return isQualifier || /^(["`[]|x?')/i.test(token)
      ? ` \ue000${hidden.push(isQualifier ? quote(twin) : token) - 1} `
      : token;
  });
  return plain
    .join('')
    .replace(/ +/g, ' ')
    .replace(FOREIGN_KEY, ' ')
    .replace(/\ue000(\d+)/g, (_, at: string) => hidden[Number(at)]!);
}
