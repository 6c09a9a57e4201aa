import type { StandardSchemaV1 } from '@standard-schema/spec';
import { asText } from '../../jobs/json.js';
import { BadRecord } from './bad-record.js';
import { quote } from './message-phrases.js';

/** Applies `next` at once to a plain value, so that only what is async costs a promise. */
export function andThen<A, B>(value: A | Promise<A>, next: (value: A) => B): B | Promise<B> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** What the schema makes of a record. `locate` says which column a property came from, and what stood there. */
export function validate<Item>(
  schema: StandardSchemaV1<unknown, Item>,
  input: unknown,
  locate: (path: string[]) => { column: string | number; value: unknown } | undefined,
): Item | Promise<Item> {
  return andThen(schema['~standard'].validate(input), (result) => {
    if (!result.issues) return result.value;
    const [issue] = result.issues;
    const path = (issue?.path ?? []).map((step) => String(typeof step === 'object' ? step.key : step));
    const found = path.length > 0 ? locate(path) : undefined;
    const subject = found?.value === undefined ? '' : `${quote(asText(found.value))} is not valid: `;
    const more = result.issues.length > 1 ? ` (and ${result.issues.length - 1} more)` : '';
    throw new BadRecord(`${subject}${issue?.message ?? 'refused by the schema'}${more}`, found?.column);
  });
}
