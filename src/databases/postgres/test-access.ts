import { drizzle } from 'drizzle-orm/node-postgres';
import pg from 'pg';
import type { TestAccess } from '../contract.js';
import type { Sql } from './connection/sql.js';

export function testAccess(pool: pg.Pool, name: string): TestAccess {
  const schema = pg.escapeIdentifier(name);
  return {
    drizzle: (options) => drizzle({ ...options, client: pool }),
    async prepareMarkers() {
      await pool.query(`create table ${schema}.flushes (marker integer primary key)`);
      // A step may write as another role.
      await pool.query(`grant usage on schema ${schema} to public; grant insert on ${schema}.flushes to public`);
    },
    addMarker: async (sql: Sql, marker) => void (await sql.query(`insert into ${schema}.flushes values (${marker})`)),
    async committedMarkers(markers) {
      const text = `select marker from ${schema}.flushes where marker = any($1) order by marker`;
      return (await pool.query<{ marker: number }>(text, [markers])).rows.map(({ marker }) => marker);
    },
    drop: async () => void (await pool.query(`drop schema ${schema} cascade`)),
  };
}
