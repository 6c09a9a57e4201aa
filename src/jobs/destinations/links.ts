// How the tables of one step depend on each other, and how a record's keys pass from one to the next.
import { ConfigurationError, RecordError } from '../errors.js';
import type { Writer } from '../writer.js';

/** A record's rows and keys, by destination. */
export interface Keyed {
  /** What each is to get. */
  rows: (readonly unknown[])[];
  /** What each has reported of the last row that it got. */
  keys: (readonly (string | null)[] | undefined)[];
}

/** One destination's part in that. */
export interface Links {
  wanted: string[];
  parentsOf(record: Keyed): readonly string[];
}

type Writers = readonly (Writer<unknown> | undefined)[];

/** The destinations before this one that put rows into a table. */
function sourcesOf(writers: Writers, table: string, before: number): number[] {
  return writers
    .slice(0, before)
    .flatMap((writer, at) => (writer?.table?.name === table && writer.table.does !== 'update' ? at : []));
}

/** Refuses tables that cannot be written together. Writers that are not yet known are undefined. */
export function checkLinks(where: string, writers: Writers): void {
  const tables = writers.map((writer) => writer?.table);
  for (const [at, table] of tables.entries()) {
    if (!table) continue;
    const others = tables.filter((_, other) => other !== at);
    if (['replace', 'sync'].includes(table.does) && others.some((other) => other?.name === table.name)) {
      throw new ConfigurationError(
        `${where} writes to "${table.name}" twice, and \`${table.does === 'sync' ? 'missing' : 'replace'}\` would undo ` +
          'what the other destination wrote. Use one writeTo() whose pick gives a list.',
      );
    }
    const replaced = others.find((other) => other?.does === 'replace' && table.refersTo?.includes(other.name));
    if (replaced) {
      throw new ConfigurationError(
        `${where}: "${table.name}" refers to "${replaced.name}", whose new rows are not there until the step completes, ` +
          `since it has \`replace\`. Give "${replaced.name}" { onConflict: 'update', missing: 'delete' } instead.`,
      );
    }
    const orphan = table.parents?.find((parent) => sourcesOf(writers, parent.table, at).length === 0);
    if (orphan && !writers.slice(0, at).includes(undefined)) {
      throw new ConfigurationError(
        `${where}: the \`parent\` ${table.name}.${orphan.own} refers to "${orphan.table}", and no earlier destination ` +
          'is a tableWriter of that table. Put its writeTo() first.',
      );
    }
  }
}

export function linksOf(writers: readonly Writer<unknown>[]): Links[] {
  const wanted = writers.map((): string[] => []);
  return writers.map(({ table }, at) => {
    const lookups = (table?.parents ?? []).map((parent) => {
      const sources = sourcesOf(writers, parent.table, at).map((source) => {
        if (!wanted[source]!.includes(parent.column)) wanted[source]!.push(parent.column);
        return { source, place: wanted[source]!.indexOf(parent.column) };
      });
      return (record: Keyed): string => {
        let count = 0;
        let value: string | null | undefined;
        for (const { source, place } of sources) {
          count += record.rows[source]!.length;
          if (record.rows[source]!.length > 0) value = record.keys[source]?.[place];
        }
        if (count === 1 && typeof value === 'string') return value;
        throw new RecordError(
          `${table!.name}.${parent.own} cannot be filled: ${whyNot(parent.table, parent.column, count, value)}`,
        );
      };
    });
    return { wanted: wanted[at]!, parentsOf: (record) => lookups.map((lookup) => lookup(record)) };
  });
}

function whyNot(table: string, column: string, count: number, value: string | null | undefined): string {
  if (count === 0) return `the record has no row for "${table}". Pick one, or none for the table that refers to it.`;
  if (count > 1)
    return `the record has ${count} rows for "${table}", and a \`parent\` needs one. Give the key yourself.`;
  if (value === null) return `the record's row in "${table}" has no ${column}. Give it one.`;
  return (
    `the record's row was not stored in "${table}", and no one row there has its unique values. ` +
    'Did a trigger drop it? If a conflict did, name the `target` of `onConflict`.'
  );
}
