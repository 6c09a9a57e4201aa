// MyISAM, Aria, MEMORY and others keep what is written to them whatever becomes of the transaction.
import { DataSourceError } from '../../../jobs/errors.js';
import type { Link } from '../../generic/link.js';
import { literal, quote } from '../speech.js';

const NAME = /(?:`((?:[^`]|``)+)`|"((?:[^"]|"")+)"|([\w$\x80-\uffff]+))(\s*\.\s*)?/g;
const WRITE =
  /\b(?:insert|replace(?!\s*\()|(?<!\b(?:for|key)\s+)update|delete)\b([^]*?)(?=\b(?:values?|select|set|where)\b(?![`"])|[(;]|$)/gi;

export type Path = [schema: string | undefined, name: string];

export function withoutTextAndComments(sql: string): string {
  return sql.replace(/`[^`]*`|"[^"]*"|'(?:[^'\\]|\\[^])*'|\/\*M?!\d*|\/\*[^]*?\*\/|(?:--\s|#).*/g, (found) =>
    /^[`"]/.test(found) ? found : ' ',
  );
}

/** All that might be a table's name. */
export function namesIn(sql: string): Path[] {
  let schema: string | undefined;
  return [...sql.matchAll(NAME)].flatMap(([, ticked, quoted, bare, dot]): Path[] => {
    const path: Path = [schema, ticked?.replaceAll('``', '`') ?? quoted?.replaceAll('""', '"') ?? bare!];
    schema = dot && path[1];
    return /^(into|from|ignore|as|join|on)$/i.test(bare ?? '') ? [] : [path];
  });
}

/** The names among which are those of the tables that some SQL writes to. */
export function targetsIn(sql: string): Path[] {
  return [...withoutTextAndComments(sql).matchAll(WRITE)].flatMap(([, names]) => namesIn(names!));
}

/** Throws if one of these is a table that ignores a rollback, or leads to one by a trigger or as a view. */
export async function assertTransactional(link: Link, paths: Path[], seen = new Set<string>()): Promise<void> {
  for (const [given, name] of paths) {
    if (seen.size === seen.add(JSON.stringify([given, name])).size) continue;
    const ask = async (columns: string, from: string, prefix: string, suffix: string): Promise<string[][]> => {
      const where = `${prefix}_schema = ${given === undefined ? 'database()' : literal(given)} and ${prefix}_${suffix} = ${literal(name)}`;
      return (await link.query({ text: `select ${columns} from information_schema.${from} where ${where}` }))
        .rows as string[][];
    };
    const [[schema, engine, isSafe] = []] = await ask(
      'table_schema, engine, transactions',
      'tables left join information_schema.engines using (engine)',
      'table',
      'name',
    );
    if (schema === undefined) continue;
    if (engine && isSafe !== 'YES') {
      throw new DataSourceError(
        `Table ${quote(name)} is stored by ${engine}, which ignores a rollback, so its rows could not be written exactly once. ` +
          `Run: alter table ${quote(name)} engine = InnoDB`,
      );
    }
    const behind = engine
      ? (await ask('action_statement', 'triggers', 'event_object', 'table')).flatMap(([body]) => targetsIn(body ?? ''))
      : (await ask('view_definition', 'views', 'table', 'name')).flatMap(([body]) =>
          namesIn(body ?? '').filter(([own]) => own),
        );
    await assertTransactional(
      link,
      behind.map(([own, table]) => [own ?? schema, table]),
      seen,
    );
  }
}
