// The form that starts a job: its fields from the job's schema, and the way back. Values stay text, as on the command line.
import { type JsonSchema, propertiesOf } from '../../jobs/json-schema.js';
import { HttpError } from '../responses.js';

/** Sets a parameter's field apart from the form's own. */
export const PARAM = 'param.';
/** The one field of a job whose schema does not tell its parameters. */
export const PAIRS = 'pairs';

export interface Field {
  name: string;
  kind: 'text' | 'number' | 'day' | 'json' | 'choice';
  choices: string[];
  isRequired: boolean;
  hint: string;
}

const spelled = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));

export function fieldsOf(schema: JsonSchema | undefined): Field[] {
  return propertiesOf(schema ?? {}).map(({ name, own, alternatives, isRequired }) => {
    const [first, other] = alternatives.filter(({ type }) => type !== 'null');
    const { type, format, enum: listed } = (!other && first) || {};
    const choices = type === 'boolean' ? ['true', 'false'] : (listed?.map(spelled) ?? []);
    const kinds = {
      choice: choices.length > 0,
      day: format === 'date',
      number: /^(number|integer|bigint)$/.test(String(type)),
      json: type === 'array' || type === 'object',
    };
    const kind = (Object.keys(kinds) as (keyof typeof kinds)[]).find((each) => kinds[each]) ?? 'text';
    const hints = [
      own.description,
      type === 'date' && 'A day or a time, such as 2026-01-31 or 2026-01-31T18:00Z.',
      kind === 'json' && 'As JSON.',
      own.default !== undefined && `Default: ${spelled(own.default)}`,
    ];
    return { name, kind, choices, isRequired, hint: hints.filter(Boolean).join(' ') };
  });
}

function pairOf(line: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.*)$/.exec(line) ?? [];
  if (name === undefined) throw new HttpError(400, `"${line}" is not a parameter. Write it as name=value.`);
  return [name.trim(), value!.trim()];
}

/** An empty field is a parameter that is not given. */
export function paramsIn(form: URLSearchParams): Record<string, string> {
  const named = [...form].flatMap(([name, value]) =>
    name.startsWith(PARAM) && value !== '' ? [[name.slice(PARAM.length), value] as const] : [],
  );
  const lines = (form.get(PAIRS) ?? '').split(/\r?\n/).filter((line) => line.trim() !== '');
  return Object.fromEntries([...named, ...lines.map(pairOf)]);
}

export function optionsIn(form: URLSearchParams): Record<string, boolean | number> {
  const switches = ['again', 'fromStart', 'dryRun']
    .filter((name) => form.has(name))
    .map((name) => [name, true] as const);
  const maxSkips = form.get('maxSkips');
  return { ...Object.fromEntries(switches), ...(maxSkips && { maxSkips: Number(maxSkips) }) };
}
