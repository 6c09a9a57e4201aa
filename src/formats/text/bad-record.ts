import { StacklessError } from '../values/stackless.js';

/** What is wrong with a record, said without its place. */
export class BadRecord extends StacklessError {
  constructor(
    problem: string,
    /** By name, or by index if it has none. */
    readonly column?: string | number,
  ) {
    super(problem);
  }
}
