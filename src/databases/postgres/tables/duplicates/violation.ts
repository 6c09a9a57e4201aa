import { postgresErrorOf } from '../../connection/errors.js';
import { blameIsCertain } from '../copy-lines.js';

/** In every language the detail has `(columns)=(values)`. */
const DETAIL = /^(.*?\)=\().*(\)[^)]*)$/s;

/** What Postgres said of one duplicate, as a pattern for others under the same index. */
export interface Violation {
  index: string;
  errorFor(values: readonly string[]): Error;
}

/** Undefined for any error but a duplicate key in this very table. */
export function violationIn(error: unknown, table: string): Violation | undefined {
  const model = postgresErrorOf(error);
  const [, before, after] = DETAIL.exec(model?.detail ?? '') ?? [];
  if (!model?.constraint || model.table !== table || before === undefined || !blameIsCertain(model)) return undefined;
  let shared: object | undefined;
  const kind = Object.getPrototypeOf(model) as object;
  return {
    index: model.constraint,
    errorFor: (values) =>
      Object.assign(
        Object.create(kind) as Error,
        (shared ??= { ...model, message: model.message, stack: model.stack, where: undefined }),
        { detail: before + values.join(', ') + after },
      ),
  };
}
