// npm run chaos -- --seed N --rounds N. docs/guarantees.md describes the method.
// Exit status: 0 every round held, 1 one did not, 2 the suite itself could not run.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { preferPip } from '../../scripts/prefer-pip.js';
import {
  checkCounts,
  checkEndsWereHeard,
  checkNothingIsLeft,
  checkOutputs,
  checkReplaceWasWhole,
  type Outputs,
  outputsOf,
} from './checks.js';
import { JOBS, makeData } from './data.js';
import { storm, withoutPooler } from './faults.js';
import { parseOptions } from './options.js';
import { seeded } from './random.js';
import { Round, type Stage } from './round.js';
import { sabotagedBuild } from './sabotage.js';
import { Servers } from './servers.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** The update has two lanes, and `plain` twice the records. */
const PACE = { import: 80, update: 160, export: 80, flow: 80, groups: 80, replace: 80, plain: 40 };

const options = parseOptions();
const landed: string[] = [];

async function cleanRun(stage: Stage) {
  const round = new Round(stage, 'clean', { isAuditApart: false, isPooled: false });
  try {
    round.pace({});
    await round.begin(1);
    await round.until(() => round.hasEnded);
    await checkCounts(round);
    if (round.problems.length > 0) throw new Error(`The clean run went wrong:\n${round.problems.join('\n')}`);
    return await outputsOf(round);
  } finally {
    await round.close();
  }
}

async function stormyRun(stage: Stage, number: number, clean: Outputs) {
  const random = seeded(options.seed, number);
  const isAuditApart = (options.seed + number) % 2 === 1;
  // Four rounds in a row have each mixture of the two.
  const isPooled = options.pgbouncer === 'all' || (options.pgbouncer === 'half' && (options.seed + number) % 4 >= 2);
  const kinds = isPooled ? options.kinds : withoutPooler(options.kinds);
  const round = new Round(stage, `round_${number}`, { isAuditApart, isPooled });
  const [startedAt, before] = [Date.now(), landed.length];
  try {
    // One job is quick, so that its end falls among the faults too.
    const quick = JOBS[random.below(JOBS.length)];
    round.pace({ ...PACE, [quick]: PACE[quick] / 4 });
    await round.begin(2);
    for await (const kind of storm(round, random, kinds, options.faults)) landed.push(kind);
    round.pace({});
    await round.until(() => round.hasEnded);
    round.problems.push(...((await round.bystander?.leave()) ?? []));
    if (landed.length === before) round.problems.push('No fault landed, so the round shows nothing.');
    await checkReplaceWasWhole(round);
    await checkNothingIsLeft(round);
    checkEndsWereHeard(round);
    await checkOutputs(round, clean);
    await checkCounts(round);
  } catch (error) {
    round.problems.push(error.stack);
  } finally {
    await round.close();
  }
  const about = [
    `${landed.length - before} faults`,
    `${Math.round((Date.now() - startedAt) / 1000)} s`,
    isAuditApart && 'audit apart',
    isPooled && 'behind PgBouncer',
  ];
  console.log(`Round ${number} ${round.problems.length > 0 ? 'FAILED' : 'held'}: ${about.filter(Boolean).join(', ')}`);
  for (const problem of round.problems) console.log(`  ${problem}`);
  return round.problems.length === 0;
}

async function runRounds(servers: Servers) {
  const { seed, records, rounds, kinds, sabotage } = options;
  const dist = sabotage ? sabotagedBuild(ROOT, join(servers.home, 'sabotaged'), sabotage) : join(ROOT, 'dist');
  const stage = { servers, dist, data: makeData(seed, records) };
  await servers.start({ standby: kinds.includes('failover'), pgbouncer: options.pgbouncer !== 'none' });
  const clean = await cleanRun(stage);
  let hasHeld = true;
  for (let number = 1; number <= rounds && hasHeld; number++) hasHeld = await stormyRun(stage, number, clean);

  for (const kind of kinds) console.log(`${String(landed.filter((one) => one === kind).length).padStart(6)} ${kind}`);
  console.log(`Seed ${seed}: ${landed.length} faults. ${hasHeld ? 'Every record was accounted for.' : 'FAILED.'}`);
  return hasHeld ? 0 : 1;
}

async function leave(servers: Servers, status: number) {
  await servers.stop();
  if (status === 1 || status === 2) console.log(`Logs, files and databases are kept in ${servers.home}`);
  else rmSync(servers.home, { recursive: true, force: true, maxRetries: 5 });
  process.exit(status);
}

preferPip();
// The caller's own settings, such as a namespace or a key, are not meant for these servers.
for (const name of Object.keys(process.env))
  if (/^(TEMPORAL_(?!CLI_PATH)|TOWPATH_(SCHEMA|HEARTBEAT|SFTP)|PG|AWS_)/.test(name)) delete process.env[name];
const servers = new Servers(mkdtempSync(join(tmpdir(), 'towpath-chaos-')), options.database, options.place);
const crash = (error: unknown) => (console.error(error), leave(servers, 2));
process.on('uncaughtException', crash);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => leave(servers, 130));
await runRounds(servers).then((status) => leave(servers, status), crash);
