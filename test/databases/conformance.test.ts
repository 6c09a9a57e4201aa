// What every driver must do, through src/databases/contract.ts alone. Each is a project in vitest.config.js.
import { and, eq, sql } from 'drizzle-orm';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { driverFor, DRIVERS } from '../../src/databases/drivers.js';
import { databaseErrorOf, isDatabaseOutage } from '../../src/databases/error-kinds.js';
import { inTransaction } from '../../src/store/in-transaction.js';
import { openStore } from '../../src/store/store.js';
import { createDatabase } from '../support/database.js';
import { DIALECT, execute } from '../support/dialect.js';
import { BUILDERS } from '../support/dialects.js';
import { unique } from '../support/engine.js';

test('every driver is held to the contract', () => {
  expect(DRIVERS.map(({ dialect }) => dialect)).toEqual(Object.keys(BUILDERS));
});

describe(DIALECT, () => {
  let made, store, database, kit, jobs, checkpoints;
  const sourceOf = (url) => ({ database: url, setting: 'SOME_URL' });

  beforeAll(async () => {
    made = await createDatabase();
    store = await openStore({ business: sourceOf(made.url), schema: 'towpath', poolSize: 6, migrate: true });
    database = store.business;
    ({ kit } = database);
    ({ jobs, checkpoints } = store.tables);
  });
  afterAll(() => store.close().then(made.drop));

  async function begin(options?) {
    const [transaction, rows] = await database.begin(options);
    onTestFinished(() => transaction.rollback());
    return { transaction, rows, db: database.bind(() => transaction) };
  }
  const add = (db, name) => db.insert(jobs).values({ name });
  const has = async (name, db = database.db) => (await db.$count(jobs, eq(jobs.name, name))) === 1;
  const touch = (db, name) => db.update(jobs).set({ lastRunAt: kit.clock }).where(eq(jobs.name, name));
  const kindOf = (work) =>
    Promise.resolve(work).then(
      () => 'no error',
      (error) => databaseErrorOf(error)?.kind,
    );
  const options = { settings: new Map(), drizzle: undefined, patience: 10_000 };

  describe('opening', () => {
    test('a URL finds its driver, which names it without the password', async () => {
      expect(driverFor(sourceOf(made.url)).dialect).toBe(DIALECT);
      expect(database.label).toBe(database.driver.describe(made.url));
      expect(database.label).not.toContain(new URL(made.url).password || '@');
      await database.ping();
    });

    test('a database that cannot be used is a wrong configuration, which names the setting', async () => {
      await expect(
        database.driver.open(sourceOf(made.url.replace(/[^/]+$/, DIALECT === 'sqlite' ? 'absent/$&' : 'absent$&')), 2),
      ).rejects.toMatchObject({
        name: 'ConfigurationError',
        message: expect.stringContaining('SOME_URL'),
      });
    });

    test('each part is migrated by itself, once, and the doctor sees its version', async () => {
      const schema = unique('other');
      const latest = database.driver.migrations.latest('checkpoints');
      expect(await database.versions(schema)).toBeUndefined();
      await Promise.all([1, 2, 3].map(() => database.migrate(schema, () => ['checkpoints'])));
      expect(await database.versions(schema)).toEqual({ checkpoints: latest });
      expect(await database.examineTables(schema, 'checkpoints')).toMatchObject({ version: latest, denied: [] });
      expect(await database.examineTables(schema, 'audit')).toMatchObject({ version: 0 });
      const { connections, verdicts } = await database.examineServer();
      expect([connections?.allowed > 0, verdicts.writable.status]).toEqual([DIALECT !== 'sqlite', 'ok']);
    });
  });

  describe('a transaction', () => {
    test('shows its work to others only once it has committed, and sees what they commit meanwhile', async () => {
      const [kept, undone, others] = ['kept', 'undone', 'others'].map(unique);
      const first = await begin();
      expect(await has(others, first.db)).toBe(false);
      await add(database.db, others);
      await add(first.db, kept);
      expect([await has(others, first.db), await has(kept)]).toEqual([true, false]);
      await first.transaction.commit();
      const second = await begin();
      await add(second.db, undone);
      await second.transaction.rollback();
      expect([await has(kept), await has(undone)]).toEqual([true, false]);
    });

    test('runs nothing once it has ended', async () => {
      const name = unique('late');
      const { transaction, db } = await begin();
      await transaction.commit();
      await expect(add(db, name)).rejects.toThrow();
      expect(await has(name)).toBe(false);
    });

    test('goes on after a refusal under a savepoint, and savepoints nest', async () => {
      const [outer, inner] = ['outer', 'inner'].map(unique);
      const { transaction, db } = await begin();
      const endOuter = await transaction.savepoint();
      await add(db, outer);
      const endInner = await transaction.savepoint();
      await add(db, inner);
      expect(await kindOf(add(db, outer))).toBe('bad-data');
      await endInner(false);
      await endOuter(true);
      await transaction.checkDeferred();
      await transaction.commit();
      expect([await has(outer), await has(inner)]).toEqual([true, false]);
    });

    test('that is read-only takes no write, and that is no fault of a record', async () => {
      const { db } = await begin({ readOnly: true });
      expect(await kindOf(add(db, unique('no')))).toBe('never-a-record');
      expect(await kindOf(execute(database.db, sql`select * from absent`))).toBe('never-a-record');
    });

    test('gives the rows of its first query as text, whatever the parameters hold', async () => {
      const name = unique(`it's \\ "€"; --`);
      await add(database.db, name);
      const first = database.db
        .select({ name: sql`${name} as name`, n: sql`1 as n` })
        .from(jobs)
        .where(eq(jobs.name, name));
      expect((await begin({ first: first.getSQL() })).rows).toEqual([{ name, n: '1' }]);
    });

    test('holds a named lock until it ends, and others wait no longer than they said', async () => {
      const take = (key) => inTransaction(database, (_, transaction) => transaction.lock([key]), { lockTimeout: 50 });
      const { transaction } = await begin();
      await transaction.lock([1n, 2n ** 59n]);
      const unrelated = database.hasOneWriter ? 'lock-timeout' : 'no error';
      expect([await kindOf(take(2n ** 59n)), await kindOf(take(2n))]).toEqual(['lock-timeout', unrelated]);
      await transaction.commit();
      expect(await kindOf(take(1n))).toBe('no error');
    });

    test('is ended by its mark, with its locks, and no other is', async () => {
      const name = unique('contested');
      await add(database.db, name);
      const [owner, twin, bystander] = [
        await begin({ mark: 7n }),
        await begin({ mark: 7n }),
        await begin({ mark: 8n }),
      ];
      await touch(owner.db, name);
      await database.evict([7n]);
      await touch(database.db, name);
      await vi.waitUntil(() => !owner.transaction.isIdle && !twin.transaction.isIdle, 30_000);
      await expect(owner.transaction.commit()).rejects.toSatisfy(isDatabaseOutage);
      expect(isDatabaseOutage(twin.transaction.blame(new Error('What came of it')))).toBe(true);
      await bystander.transaction.commit();
    });
  });

  describe("a step's connection", () => {
    async function share() {
      const connection = database.share(options);
      const { transaction } = await begin();
      connection.enter(transaction);
      return { connection, transaction, db: connection.db('processor') };
    }

    test("commits the user's work with the transaction, but for a db.transaction() that failed", async () => {
      const [kept, undone] = ['kept', 'undone'].map(unique);
      const { connection, transaction, db } = await share();
      await db.transaction((tx) => add(tx, kept));
      await expect(db.transaction((tx) => add(tx, undone).then(() => add(tx, kept)))).rejects.toThrow();
      await connection.assertUsable();
      expect(await has(kept)).toBe(false);
      await connection.leave();
      await transaction.commit();
      expect([await has(kept), await has(undone)]).toEqual([true, false]);
    });

    test("does not let the user's code commit, or write once it is cut or its call has failed", async () => {
      const { connection, db } = await share();
      await expect(execute(db, sql`commit`)).rejects.toThrow();
      const call = connection.calls.open('processor');
      connection.calls.failed(call);
      await expect(connection.calls.within(call, () => add(db, unique('failed')))).rejects.toThrow();
      await add(db, unique('fine'));
      connection.cut();
      await expect(add(db, unique('cut'))).rejects.toThrow();
    });

    test('says whose statement is about to run, and undoes an attempt that throws', async () => {
      const name = unique('attempt');
      const { connection, db } = await share();
      const parties = new Set();
      connection.beforeStatement = (party) => void parties.add(party);
      const own = connection.sql('writer');
      await expect(
        own.attempt(() => add(connection.db('writer'), name).then(() => Promise.reject(new Error('No')))),
      ).rejects.toThrow('No');
      expect([own.dialect, await has(name, db), [...parties]]).toEqual([DIALECT, false, ['writer', 'processor']]);
    });

    test('with no transaction commits each statement, and its results are not taken for data', async () => {
      const name = unique('auto');
      const own = await database.autocommit(options, {
        mark: 9n,
        begin: async () => (await database.begin({ mark: 9n }))[0],
      });
      onTestFinished(() => own.close());
      await add(own.db, name);
      expect([await has(name), own.isBusy()]).toEqual([true, false]);
      expect([await execute(own.db, sql`select 1`), [{ rowCount: 1 }]].map(database.driver.isResult)).toEqual([
        true,
        false,
      ]);
    });
  });

  describe('the store kit', () => {
    const row = (step, partition, more = {}) => ({
      instanceId: '00000000-0000-0000-0000-000000000001',
      executionId: 1,
      step,
      partition,
      state: 'open',
      ...more,
    });

    test('compares names byte for byte, and counts rows that matched without changing', async () => {
      const names = ['load', 'Load', 'löad', 'load '];
      for (const name of names) expect(await kit.insertIfAbsent(database.db, jobs, { name })).toBe(true);
      expect(await kit.insertIfAbsent(database.db, jobs, { name: 'load' })).toBe(false);
      expect(kit.matched(await database.db.update(jobs).set({ name: 'load' }).where(eq(jobs.name, 'load')))).toBe(1);
    });

    test('inserts more rows than a statement has parameters, pages through them, and deletes some', async () => {
      const { db } = database;
      const step = unique('many');
      const ofStep = eq(checkpoints.step, step);
      const cursor = { value: { z: 'a"\\,{}', a: 2 ** 53 - 1 } };
      await kit.insertIfAbsent(db, checkpoints, row(step, 1));
      await kit.insertAllAbsent(
        db,
        checkpoints,
        Array.from({ length: 12_000 }, (_, at) => row(step, at, { cursor, estimate: null })),
      );
      const order = [checkpoints.step, checkpoints.partition];
      const page = await db
        .select()
        .from(checkpoints)
        .where(and(ofStep, kit.follows(order, [step, 0])))
        .orderBy(...order)
        .limit(2);
      expect(page.map((found) => JSON.stringify(found.cursor))).toEqual(['{}', JSON.stringify(cursor)]);
      expect([
        await kit.deleteSome(db, checkpoints, ofStep, 7000),
        await kit.deleteSome(db, checkpoints, ofStep, 7000),
      ]).toEqual([7000, 5000]);
    });

    test.each([
      ['lockRows', (db, name) => kit.lockRows(db.select().from(jobs).where(eq(jobs.name, name)), 'share')],
      ['upsert', (db, name) => kit.upsert(db, jobs, { row: { name }, key: jobs.name, set: { lastRunAt: kit.now } })],
    ])('%s keeps others from changing the row', async (_, lock) => {
      const name = unique('locked');
      await add(database.db, name);
      await lock((await begin()).db, name);
      expect(await kindOf(inTransaction(database, (db) => touch(db, name), { lockTimeout: 50 }))).toBe('lock-timeout');
    });

    test('reckons with times to the microsecond, and gives rows as an update left them', async () => {
      const step = unique('time');
      const where = eq(checkpoints.step, step);
      const until = checkpoints.throttledUntil;
      await kit.insertIfAbsent(database.db, checkpoints, row(step, 0, { cursor: { kind: 'csv' } }));
      const move = (throttledUntil, fields) =>
        inTransaction(database, (db) =>
          kit.updateReturning(db, checkpoints, { set: { throttledUntil }, where, fields }),
        );
      const [first] = await move(kit.plusSeconds(kit.later(until, kit.clock), 3600), {
        text: kit.exactText(until),
        left: kit.secondsBetween(kit.now, until),
      });
      expect(first.left).toBeCloseTo(3600, -2);
      const moved = {
        by: kit.secondsBetween(kit.fromExactText(first.text), until),
        kind: kit.jsonText(checkpoints.cursor, 'kind'),
      };
      expect(await move(kit.plusSeconds(kit.later(until, kit.clock), 1e-6), moved)).toEqual([
        { by: 1e-6, kind: 'csv' },
      ]);
    });

    test('prepares an update with an insert, for one transaction after another', async () => {
      const step = unique('prepared');
      await kit.insertIfAbsent(database.db, checkpoints, row(step, 0));
      let current;
      const save = kit.prepareUpdate(
        database.bind(() => current),
        { table: checkpoints, set: { commits: sql`${sql.placeholder('commits')}` }, where: eq(checkpoints.step, step) },
        { table: jobs, row: { name: sql.placeholder('name') } },
      );
      for (const commits of [1, 2]) {
        current = (await begin()).transaction;
        expect(await save({ commits, name: `${step}${commits}` })).toBe(1);
        await (commits === 1 ? current.commit() : current.rollback());
      }
      const [{ commits }] = await database.db.select().from(checkpoints).where(eq(checkpoints.step, step));
      expect([commits, await has(`${step}1`), await has(`${step}2`)]).toEqual([1, true, false]);
    });
  });
});
