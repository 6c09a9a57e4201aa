// Parts of SQL that all dialects spell alike.
import type { Field, Sort } from './contract.js';

/** Writes a part of a statement, whose values go into its parameters. */
export type Writing<Parameters> = (parameters: Parameters) => string;

export function allOf<P>(conditions: readonly Writing<P>[]): Writing<P> {
  return (parameters) => conditions.map((condition) => `(${condition(parameters)})`).join(' and ') || 'true';
}

export function anyOf<P>(conditions: readonly Writing<P>[]): Writing<P> {
  return (parameters) => conditions.map((condition) => `(${condition(parameters)})`).join(' or ') || 'false';
}

export function columnList(fields: readonly Pick<Field, 'qualified'>[]): string {
  return fields.map((field) => field.qualified).join();
}

export function orderClause(order: readonly Sort[]): string {
  return order.map(({ field, descending }) => `${field.qualified}${descending ? ' desc' : ''}`).join();
}

/** Nested by halves: a chain of a thousand additions is deep enough to strain a parser's stack. */
export function sumOf(terms: readonly string[]): string {
  if (terms.length <= 1) return terms[0] ?? '0';
  const half = terms.length >>> 1;
  return `(${sumOf(terms.slice(0, half))} + ${sumOf(terms.slice(half))})`;
}
