// What must hold when a round is over. Each check adds to the round's problems.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type pg from 'pg';
import { badRecords, expectedCounts } from './data.js';
import type { Round } from './round.js';

export type Outputs = Record<string, string[]>;

const FILES = ['out/orders.csv', 'out/sales.csv'];
const INPUTS = ['out', 'payments.csv', 'sales.csv', 'refunds.csv'];
const COUNTS = 'sum(items_read), sum(items_written), sum(items_filtered), sum(errors_skipped)';

async function lines(pool: pg.Pool, text: string, ...values: unknown[]) {
  return (await pool.query({ text, values, rowMode: 'array' })).rows.map((row) => row.join(' '));
}

function compare(round: Round, what: string, found: string[], wanted: string[]) {
  if (found.join('\n') === wanted.join('\n')) return;
  const surplus = new Map<string, number>();
  for (const line of found) surplus.set(line, (surplus.get(line) ?? 0) + 1);
  for (const line of wanted) surplus.set(line, (surplus.get(line) ?? 0) - 1);
  const differences = Object.entries({ 'too many': 1, missing: -1 }).flatMap(([label, sign]) => {
    const some = [...surplus].filter(([, count]) => Math.sign(count) === sign);
    return some.length > 0 ? `${some.length} ${label}, such as "${some[0][0]}"` : [];
  });
  round.problems.push(`${what}: ${differences.join('; ') || 'out of order'}.`);
}

/** Everything that the jobs made, to be held against a clean run. */
export async function outputsOf({ business, audit, files }: Round): Promise<Outputs> {
  const linesOf = async (name: string) => [`file ${name}`, String(await files.get(name).catch(() => '')).split('\n')];
  const sales = 'select s.id, l.id, cents from sales s left join sale_lines l on sale = key order by 1, 2';
  const rejects = await lines(audit, 'select step, phase, position, record from towpath.step_exceptions');
  return {
    'table payments': await lines(business, 'select * from payments order by id'),
    'table refunds': await lines(business, 'select * from refunds order by id'),
    'table accounts': await lines(business, 'select * from accounts order by id'),
    'table billed': await lines(business, 'select * from billed order by id'),
    'table archived': await lines(business, 'select * from archived order by id'),
    'table journal': await lines(business, 'select * from journal order by job, id'),
    'tables sales and sale_lines': await lines(business, sales),
    'table stock': await lines(business, 'select * from stock order by id'),
    ...Object.fromEntries(await Promise.all(FILES.map(linesOf))),
    'audited records': rejects.map((line) => line.replaceAll(files.path(), '')).sort(),
  };
}

export async function checkOutputs(round: Round, clean: Outputs) {
  for (const [what, found] of Object.entries(await outputsOf(round))) compare(round, what, found, clean[what]);
}

/** Holds every account that towpath keeps against the records as they were generated. */
export async function checkCounts(round: Round) {
  const { business, audit, client } = round;
  for (const { job, result } of round.operators) {
    const records = round.stage.data[job];
    const counts = expectedCounts(records);
    const total = (pool: pg.Pool, table: string, also = '') =>
      lines(pool, `select ${COUNTS} from towpath.${table} where step = $1 ${also}`, job);
    const accounts = {
      result: [
        Object.keys(counts)
          .map((key) => result?.steps[0]?.[key])
          .join(' '),
      ],
      checkpoints: await total(business, 'checkpoints'),
      steps: await total(audit, 'steps'),
      step_executions: await total(audit, 'step_executions', `and execution_id = ${result?.executionId ?? 0}`),
    };
    for (const [where, found] of Object.entries(accounts))
      compare(round, `${job}: counts in ${where}`, found, [Object.values(counts).join(' ')]);

    const rejects: string[] = [];
    if (result) {
      for await (const { phase, record } of client.rejects(result.executionId))
        rejects.push(`${phase} ${/\d+/.exec(record)}`);
    }
    const bad = badRecords(records).map(({ flaw, id }) => `${flaw} ${id}`);
    compare(round, `${job}: rejects`, rejects.sort(), bad.sort());
  }
}

export async function checkReplaceWasWhole(round: Round) {
  const { itemsRead, itemsWritten } = expectedCounts(round.stage.data.replace);
  const states = [`${itemsRead} old and 0 new`, `0 old and ${itemsWritten} new`];
  compare(round, 'rows seen in the replaced table', await round.watcher!.leave(), states);
}

/** `afterJob` may be called twice by a worker that dies in it, but never not at all. */
export function checkEndsWereHeard(round: Round) {
  const file = join(round.folder, 'heard');
  const heard = existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
  const ends = round.operators.flatMap(({ ends }) => ends);
  compare(
    round,
    'calls of afterJob',
    ends.filter((end) => heard.includes(end)),
    ends,
  );
}

/** Ends the workers, which must first have let go of everything by themselves. */
export async function checkNothingIsLeft(round: Round) {
  const { audit, files, workers, databases } = round;
  const leftovers = async () => {
    const left = [
      ...(await round.servers.database.leftovers(databases)),
      ...(await lines(audit, "select 'execution', id from towpath.executions where status = 'running'")),
      ...(await lines(
        audit,
        "select 'step', execution_id, step from towpath.step_executions where status = 'running'",
      )),
      ...(await files.names()).filter((name) => ![...FILES, ...INPUTS].includes(name)),
    ];
    for (const { workflowId } of round.operators) {
      const { status } = await round.temporal.workflow.getHandle(workflowId).describe();
      if (status.name === 'RUNNING') left.push(`workflow ${workflowId}`);
    }
    return left;
  };
  // A worker that was frozen must have its chance to do harm, and then a moment to learn that it was replaced.
  await round.until(() => workers.every(({ state }) => state !== 'frozen'));
  let left: string[] = [];
  await round.until(async () => (left = await leftovers()).length === 0, 30_000);
  compare(round, 'left behind', left, []);

  // One that has lost track of a connection or a slice cannot leave.
  for (const worker of workers) worker.retire();
  await round.until(() => workers.every(({ state }) => state === 'gone'));
  const { password } = round.servers.database;
  if (password && readFileSync(round.log, 'utf8').includes(password))
    round.problems.push("The log holds the database's password.");
}
