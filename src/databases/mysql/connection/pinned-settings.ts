// What every connection is given, so that no result depends on how the server is set up.
import { literal } from '../speech.js';

/** Nothing is clipped, zeroed or put into another engine. */
const STRICT = 'STRICT_ALL_TABLES,NO_ZERO_DATE,NO_ZERO_IN_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION';
/** These change only what a user's own SQL means, and so stay as the server has them. */
const KEPT_MODES =
  /^(ANSI_QUOTES|PIPES_AS_CONCAT|IGNORE_SPACE|NO_UNSIGNED_SUBTRACTION|REAL_AS_FLOAT|ONLY_FULL_GROUP_BY|HIGH_NOT_PRECEDENCE|SIMULTANEOUS_ASSIGNMENT)$/;

/** In seconds. A processor may think for long, and a reader of a stream may wait for it. */
export const WAIT_TIMEOUT = 28_800;
export const SILENCE = 10;

const PINNED = {
  time_zone: "'+00:00'",
  autocommit: 1,
  completion_type: 0,
  foreign_key_checks: 1,
  unique_checks: 1,
  // Some rounding is reported only by a note.
  sql_notes: 1,
  sql_safe_updates: 0,
  sql_auto_is_null: 0,
  sql_big_selects: 1,
  sql_quote_show_create: 1,
  sql_select_limit: '18446744073709551615',
  // Text is sorted by no more bytes than this.
  max_sort_length: 16_384,
  lc_messages: "'en_US'",
  wait_timeout: WAIT_TIMEOUT,
  net_read_timeout: 600,
  net_write_timeout: 600,
};

const FOR_MARIADB = {
  check_constraint_checks: 1,
  idle_transaction_timeout: 0,
  idle_write_transaction_timeout: 0,
  idle_readonly_transaction_timeout: 0,
  max_statement_time: 0,
};

export function pinning(isMariaDb: boolean, serverModes: string): string {
  const modes = [STRICT, ...serverModes.split(',').filter((mode) => KEPT_MODES.test(mode))].join();
  const all = { ...PINNED, ...(isMariaDb ? FOR_MARIADB : { max_execution_time: 0 }), sql_mode: literal(modes) };
  const assignments = Object.entries(all).map(([name, value]) => `session ${name} = ${value}`);
  return `set names utf8mb4, ${assignments.join(', ')}`;
}

/** What a step's `.settings()` may not change. */
export function isPinned(name: string): boolean {
  const isFree = ['foreign_key_checks', 'max_statement_time'].includes(name);
  const isOurs = /^(sql_mode|(tx|transaction|character_set|collation|auto_increment)_.*)$/.test(name);
  return !isFree && (isOurs || Object.hasOwn(PINNED, name) || Object.hasOwn(FOR_MARIADB, name));
}
