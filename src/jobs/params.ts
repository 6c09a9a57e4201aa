import type { StandardSchemaV1 } from '@standard-schema/spec';
import { ConfigurationError } from './errors.js';
import { isPlainObject } from './json.js';
import { refusePassword } from './places.js';
import { didYouMean } from './suggest.js';

export type Params = Record<string, unknown>;

/** Standard Schema cannot list an object's keys, but Zod (`shape`) and Valibot (`entries`) show them. */
export function declaredParams(schema: StandardSchemaV1): string[] | undefined {
  const { shape, entries } = schema as { shape?: unknown; entries?: unknown };
  const fields = shape ?? entries;
  return isPlainObject(fields) ? Object.keys(fields) : undefined;
}

const ISO_DATE = /^(\d{4}-\d{2}-\d{2})(?:[T ](\d{2}:\d{2}(?::\d{2}(?:\.\d{1,3})?)?)(Z|[+-]\d{2}:\d{2})?)?$/;

/** In UTC, unless it has a zone. */
export function isoDate(text: string): Date | undefined {
  const [, day, time = '00:00', zone = 'Z'] = ISO_DATE.exec(text) ?? [];
  // Date would turn 30 February into a day in March.
  return day && new Date(day).toJSON()?.startsWith(day) ? new Date(`${day}T${time}${zone}`) : undefined;
}

/** What else a text may stand for, with nothing lost. */
function readings(text: string): unknown[] {
  const found: unknown[] = [];
  const isExact =
    /^-?\d+(\.\d+)?$/.test(text) && (text.replace(/\D/g, '').length <= 15 || String(Number(text)) === text);
  if (isExact) found.push(Number(text));
  if (/^-?\d+$/.test(text)) found.push(BigInt(text));
  if (/^(true|false)$/i.test(text)) found.push(text.toLowerCase() === 'true');
  const date = isoDate(text);
  if (date) found.push(date);
  if (/^[[{]/.test(text)) {
    try {
      found.push(JSON.parse(text));
    } catch {
      // Then it is only text.
    }
  }
  return found;
}

function keyOf(issue: StandardSchemaV1.Issue): string | undefined {
  const [first] = issue.path ?? [];
  return first === undefined ? undefined : String(typeof first === 'object' ? first.key : first);
}

/** Validates `given`, reading a text as a number, date, boolean or JSON wherever the schema refuses it as text. */
async function validateLeniently(schema: StandardSchemaV1, given: Params): Promise<StandardSchemaV1.Result<unknown>> {
  const validate = async (params: Params): Promise<StandardSchemaV1.Result<unknown>> =>
    schema['~standard'].validate(params);
  const issuesOf = (result: StandardSchemaV1.Result<unknown>, key: string): StandardSchemaV1.Issue[] =>
    (result.issues ?? []).filter((issue) => keyOf(issue) === key);
  const isWrongType = (issue: StandardSchemaV1.Issue): boolean => 'code' in issue && issue.code === 'invalid_type';

  let params = given;
  let result = await validate(params);
  for (const [key, text] of Object.entries(given)) {
    if (typeof text !== 'string' || issuesOf(result, key).length === 0) continue;
    for (const reading of readings(text)) {
      const tried = await validate({ ...params, [key]: reading });
      const issues = issuesOf(tried, key);
      // "Too small" tells the user more than "expected a number" does.
      if (issues.length === 0 || (issuesOf(result, key).some(isWrongType) && !issues.some(isWrongType))) {
        [params, result] = [{ ...params, [key]: reading }, tried];
      }
      if (issues.length === 0) break;
    }
  }
  if (result.issues || !isPlainObject(result.value)) return result;
  // A coercing schema takes any text for true, "false" included.
  const output = result.value;
  const misread = Object.keys(params).filter((key) => output[key] === true && /^false$/i.test(String(params[key])));
  return misread.length > 0
    ? validate({ ...params, ...Object.fromEntries(misread.map((key) => [key, false])) })
    : result;
}

function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return [value];
  const isNested = depth < 10 && (Array.isArray(value) || isPlainObject(value));
  return isNested ? Object.values(value).flatMap((inner) => textsIn(inner, depth + 1)) : [];
}

/** The parameters that a job's callbacks will see. Throws a `ConfigurationError` that names each bad one. */
export async function parseParams(job: string, schema: StandardSchemaV1 | undefined, given: unknown): Promise<Params> {
  if (!isPlainObject(given)) throw new ConfigurationError(`The parameters of job "${job}" must be an object.`);
  for (const [name, value] of Object.entries(given))
    for (const text of textsIn(value)) refusePassword(text, `Parameter "${name}" of job "${job}"`);
  if (!schema) return given;
  const result = await validateLeniently(schema, given);
  const output = result.issues ? undefined : result.value;
  const declared = declaredParams(schema);
  const kept = isPlainObject(output) ? Object.keys(output) : [];

  // Schemas drop unknown keys, so a mistyped optional parameter would otherwise be ignored.
  const isTransformed = 'in' in schema && 'out' in schema;
  const known = declared ?? (output === undefined || isTransformed ? undefined : kept);
  const unknown =
    known && Object.keys(given).find((key) => given[key] !== undefined && ![...known, ...kept].includes(key));
  if (known && unknown !== undefined) {
    throw new ConfigurationError(`Job "${job}" has no parameter "${unknown}".${didYouMean(unknown, known)}`);
  }
  if (result.issues) {
    const lines = result.issues.map((issue) => {
      const key = keyOf(issue);
      if (key === undefined) return `The parameters of job "${job}" are wrong: ${issue.message}`;
      if (given[key] === undefined) return `Job "${job}" needs the parameter "${key}". Pass it as ${key}=<value>.`;
      return `Parameter "${key}" of job "${job}" is wrong: ${issue.message}`;
    });
    throw new ConfigurationError([...new Set(lines)].join('\n'));
  }
  if (!isPlainObject(output)) throw new ConfigurationError(`The params schema of job "${job}" must give an object.`);
  return output;
}
