// Any mix of a step's features, with faults, must end as a plain loop over the records would. MIXES=500 tries more.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { customReader, customWriter, defineJob, jsonlWriter, RecordError, tableWriter } from 'towpath';
import { scratchFolder } from '../places/local/support.js';
import { collect, unique, useEngine } from '../support/engine.js';

const engine = useEngine({ sliceDuration: 50 });

const FATES = ['unreadable', 'filtered', 'bad', 'bad in batch', 'no head', 'bad line', 'bad in file', 'bad in log'];
const FAULTS = ['call', 'chunk', 'connection'];
const seldom = (values, odds) =>
  fc.oneof({ weight: odds, arbitrary: fc.constant(undefined) }, fc.constantFrom(...values));
const mixes = fc.record({
  records: fc.array(
    fc.record({
      startsGroup: fc.boolean(),
      lines: fc.nat(3),
      code: fc.nat(60),
      fate: seldom(FATES, 4),
      fault: seldom(FAULTS, 20),
    }),
    { maxLength: 40, size: 'max' },
  ),
  isGrouped: fc.boolean(),
  hasBatch: fc.boolean(),
  concurrency: fc.constantFrom(1, 1, 3),
  destinations: fc.subarray(['heads', 'lines', 'file', 'log'], { minLength: 1 }),
  hasParent: fc.boolean(),
  replacesLines: fc.boolean(),
  flow: fc.constantFrom('step', 'split', 'nested'),
  lanes: fc.constantFrom(undefined, undefined, 2),
  chunkSize: fc.constantFrom(undefined, 1, 3, 10),
  limit: fc.option(fc.integer({ min: 1, max: 30 }), { nil: undefined }),
});

const isLinked = ({ hasParent, destinations }) => hasParent && String(destinations).startsWith('heads,lines');
const has = (group, fate) => group.some((record) => record.fate === fate);
const PICKS = {
  heads: (group) => (has(group, 'no head') ? null : { id: group[0].id, code: group[0].code }),
  lines: (group) =>
    group.flatMap(({ id, lines, fate }) => Array(lines).fill({ id, code: fate === 'bad line' ? -1 : 0 })),
  file: (group) => group.flatMap(({ id, fate }) => (id % 2 ? [] : { id, code: fate === 'bad in file' ? NaN : 0 })),
  log: (group) => ({ id: group[0].id, code: has(group, 'bad in log') ? -1 : 0 }),
};

/** Lanes keep no order, so with them no two records may clash. */
function recordsOf({ records, lanes }) {
  let key = 0;
  return records.map((record, id) => ({
    ...record,
    id,
    key: (key += Number(record.startsGroup)),
    code: lanes ? id : record.code,
  }));
}

function model(mix) {
  const groups = [];
  for (const record of recordsOf(mix)) {
    const last = groups.at(-1)?.at(-1);
    const isJoined = mix.isGrouped && last && (last.key === record.key || has([last, record], 'unreadable'));
    if (isJoined) groups.at(-1).push(record);
    else groups.push([record]);
  }
  const held = Object.fromEntries(mix.destinations.map((name) => [name, []]));
  const [written, filtered, rejected, links] = [[], [], [], []];
  for (const group of groups) {
    const picked = mix.destinations.map((name) => [name, [PICKS[name](group) ?? []].flat()]);
    const isRefused = ([name, rows]) =>
      rows.some(({ code }) => !(code >= 0) || (name === 'heads' && held.heads.some((other) => other.code === code)));
    const isOrphan = isLinked(mix) && picked[0][1].length === 0 && picked[1][1].length > 0;
    if (has(group, 'unreadable') || has(group, 'bad')) rejected.push(...group);
    else if (has(group, 'filtered')) filtered.push(...group);
    else if ((mix.hasBatch && has(group, 'bad in batch')) || isOrphan || picked.some(isRefused))
      rejected.push(...group);
    else if (picked.every(([, rows]) => rows.length === 0)) filtered.push(...group);
    else {
      written.push(...group);
      if (isLinked(mix)) links.push(...picked[1][1].map(({ id }) => [id, group[0].id]));
      for (const [name, rows] of picked) held[name].push(...rows);
    }
  }
  return {
    held: Object.values(held).map((rows) => rows.map(({ id }) => id)),
    links: links.map(String),
    rejected: rejected.map(({ id }) => id),
    step: {
      success: true,
      itemsRead: mix.records.length,
      itemsWritten: written.length,
      itemsFiltered: filtered.length,
      errorsSkipped: rejected.length,
      totals: { ids: String(written.reduce((sum, { id }) => sum + id, 0)) },
      destinations: Object.values(held).map(({ length: rows }) => ({ rows })),
    },
  };
}

class CallError extends Error {}

async function destinationOf(name, folder, mix, heads) {
  if (name === 'file') {
    const path = join(folder, unique('out'));
    const lines = () => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : ['no file']);
    return { writer: jsonlWriter(path), read: () => lines().map((line) => JSON.parse(line).id) };
  }
  const own = unique(name);
  const hasParent = name === 'lines' && isLinked(mix);
  const table = pgTable(own, {
    key: integer().primaryKey().generatedAlwaysAsIdentity(),
    id: integer(),
    code: integer(),
    head: hasParent ? integer().references(() => heads.table.key) : integer(),
  });
  await engine.query(`create table ${own} (key integer primary key generated always as identity, id integer,
    code integer check (code >= 0) ${name === 'heads' ? 'unique' : ''}, head integer ${hasParent ? `references ${heads.own}` : ''})`);
  const replace = name === 'lines' && mix.replacesLines;
  if (replace) await engine.query(`insert into ${own} (id) values (-1), (-2)`);
  const writer =
    name === 'log'
      ? customWriter((rows, { db }) => db.insert(table).values(rows))
      : tableWriter(table, { ...(hasParent && { parent: table.head }), ...(replace && { replace, maxShrink: 1 }) });
  return { own, table, writer, read: () => engine.column(`select id from ${own} order by id`) };
}

async function run(mix, folder) {
  const records = recordsOf(mix);
  const destinations = [];
  for (const name of mix.destinations) destinations.push(await destinationOf(name, folder, mix, destinations[0]));
  const struck = new Set();
  const read = function* (after = -1, { partition = undefined }) {
    for (const record of records.filter(
      ({ id }) => id > after && (partition ?? Math.floor(id / 9)) === Math.floor(id / 9),
    ))
      yield [
        record.fate === 'unreadable' ? new RecordError('Unreadable', { text: JSON.stringify(record) }) : record,
        record.id,
      ];
  };
  const process = async (item, { db }) => {
    const group = [item].flat();
    for (const { id, fault } of group.filter(({ id, fault }) => fault && !struck.has(id))) {
      struck.add(id);
      if (fault === 'connection') await db.execute(sql`select pg_terminate_backend(pg_backend_pid())`);
      throw fault === 'call' ? new CallError('Busy') : new TypeError('Busy');
    }
    if (has(group, 'bad')) throw new RecordError('Bad');
    return has(group, 'filtered') ? null : group;
  };
  const load = (builder) => {
    let step = builder.readFrom(customReader(read, { partitions: () => [0, 1, 2, 3, 4] }));
    if (mix.isGrouped) step = step.groupBy(({ key }) => key);
    step = step.processWith(process, {
      concurrency: mix.concurrency,
      retry: { on: [CallError], maxAttempts: 50, delay: 0 },
    });
    if (mix.hasBatch)
      step = step.processBatchWith((groups) =>
        groups.map((group) => (has(group, 'bad in batch') ? new RecordError('Bad') : group)),
      );
    for (const [at, { writer }] of destinations.entries()) step = step.writeTo(writer, PICKS[mix.destinations[at]]);
    step = step.totals({ ids: (group) => group.reduce((sum, { id }) => sum + id, 0) });
    step = step.skip({ max: Infinity }).retry({ on: [TypeError], maxAttempts: 50, delay: 0 });
    return mix.lanes ? step.parallel(mix.lanes) : step;
  };
  const own = defineJob(unique('mix'));
  const job = {
    step: () => own.step('load', load),
    split: () => own.split({ load, other: (step) => step.execute(() => {}) }),
    nested: () => own.step('nested', (step) => step.runJob(defineJob(unique('inner')).step('load', load))),
  }[mix.flow]();

  let result = await engine.run(job, {}, { chunkSize: mix.chunkSize, limit: mix.limit });
  if (result.status === 'stopped') result = await engine.run(job, {}, { chunkSize: mix.chunkSize });
  const { executionId, steps } = result.steps[0].child ?? result;
  const rejects = await collect(engine.client.rejects(executionId));
  const [heads, lines] = destinations.map(({ own }) => own);
  const links = `select l.id || ',' || h.id from ${lines} l join ${heads} h on h.key = l.head order by l.id`;
  return {
    error: result.error,
    held: await Promise.all(destinations.map(({ read }) => read())),
    rejected: rejects.map(({ record }) => JSON.parse(record).id).sort((a, b) => a - b),
    links: isLinked(mix) ? await engine.column(links) : [],
    step: steps[0],
  };
}

test.each(fc.sample(mixes, { seed: 1, numRuns: Number(process.env.MIXES ?? 16) }).map((mix, at) => [at, mix]))(
  'mix %i ends as the model does',
  async (_, mix) => expect(await run(mix, scratchFolder())).toMatchObject({ error: undefined, ...model(mix) }),
);
