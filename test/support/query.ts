// For code that the chaos suite shares with the tests, and which therefore cannot import Vitest.
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

export async function connectTo(url: string) {
  // A query that loses its connection rejects by itself.
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  return client;
}

/** Runs each statement by itself, on one new connection, and returns the rows of the last. */
export async function runOn(url: string, ...statements: string[]) {
  const client = await connectTo(url);
  try {
    let rows = [];
    for (const statement of statements) ({ rows } = await client.query(statement));
    return rows;
  } finally {
    await client.end();
  }
}

/** Waits until `condition`, an SQL expression, is true for a new connection. */
export async function untilTrue(url: string, condition: string) {
  const end = Date.now() + 60_000;
  while (!(await runOn(url, `select ${condition} as holds`))[0].holds) {
    if (Date.now() > end) throw new Error(`Postgres never came to: ${condition}`);
    await sleep(50);
  }
}

/** Changes a setting of the whole server, and resolves when it is in force. */
export async function alterSystem(url: string, name: string, value: string) {
  const literal = pg.escapeLiteral(value);
  await runOn(url, `alter system set ${name} = ${literal}`, 'select pg_reload_conf()');
  await untilTrue(url, `current_setting('${name}') = ${literal}`);
}
