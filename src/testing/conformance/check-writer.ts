import { deepStrictEqual } from 'node:assert';
import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { hasKind } from '../../databases/error-kinds.js';
import { knownOptions } from '../../jobs/checks.js';
import { RecordError } from '../../jobs/errors.js';
import { sha256 } from '../../jobs/identity.js';
import type { Json } from '../../jobs/json.js';
import { matches } from '../../jobs/policies.js';
import type { WriteContext, Writer, WriteSession } from '../../jobs/writer.js';
import { type ConformanceOptions, demand, type Scene, type Stage, stored, withStage } from './stage.js';

/** The options of `checkWriter`. */
export interface WriterCheck<Item> extends ConformanceOptions {
  /** Good items, all different. Five or so will do. */
  items: readonly Item[];
  /** One that it must refuse. It is put among the others. */
  bad?: Item;
  /** Gives what the destination holds, to compare with `expected`. */
  read(): unknown;
  /** Default: `items`. */
  expected?: unknown;
}

/** One partition of one run. */
class Lane {
  state: Json | undefined;
  readonly refused: unknown[] = [];
  private inHand: readonly unknown[] = [];
  private refusing: unknown[] = [];

  constructor(
    private readonly stage: Stage,
    private readonly writer: Writer<unknown>,
    private readonly own: Pick<WriteContext, 'partition' | 'stepKey'>,
  ) {}

  async session(work: (session: WriteSession<unknown>, scene: Scene) => Promise<unknown>): Promise<void> {
    await this.stage(async (scene) => {
      const session = await this.writer.open({
        ...scene,
        ...this.own,
        step: { ...scene.step, instanceId: this.own.stepKey },
        state: this.state,
        dryRun: false,
        summary: undefined,
        isBadRecord: (error) => matches(error, [RecordError]) || hasKind(error, 'bad-data'),
        refuse: (ordinal) => void this.refusing.push(this.inHand[ordinal]),
        contextFor: (ordinals) => ({
          ...scene.step,
          idempotencyKey: sha256(ordinals.map((at) => this.keyOf(at))).slice(0, 32),
        }),
        note: () => undefined,
        filter: () => undefined,
        isLeftOut: () => false,
        sizeOf: () => 1,
        owner: { instanceId: this.own.stepKey, round: 1, home: '' },
        repeat: (_, call) => call(),
      });
      await work(session, scene).finally(() => session.close());
    });
  }

  /** A session for each of `counts`, which commits that many items, and then writes more that never commit. */
  async write(items: readonly unknown[], counts: number[]): Promise<void> {
    let done = 0;
    for (const count of counts) {
      await this.session(async (session, scene) => {
        const chunk = items.slice(done, (done += count));
        const undo = this.writer.effects === 'file' ? session.savepoint?.() : undefined;
        if (undo) await this.send(session, chunk.toReversed()).then(() => undo(false));
        await this.send(session, chunk);
        this.state = stored(await session.checkpoint?.());
        this.refused.push(...this.refusing);
        await scene.commit();
        // What a receiver has got cannot be taken back.
        if (this.writer.effects === 'external') return;
        await this.send(session, items.slice(done, done + 2).toReversed());
        await session.checkpoint?.();
      });
    }
  }

  private keyOf(ordinal: number): string {
    return inspect(this.inHand[ordinal], { depth: null });
  }

  private async send(session: WriteSession<unknown>, items: unknown[]): Promise<void> {
    [this.inHand, this.refusing] = [items, []];
    if (items.length > 0) await session.write([...items], [...items.keys()]);
    await session.flush();
  }
}

/**
 * Rejects, saying which rule is broken, unless a writer stores every good item once and refuses the bad one: stopped
 * and resumed at every position, with chunks that never commit, finished twice, and on two lanes if it is splittable.
 * `begin` is called for each of these runs, to empty the destination and give the writer. It suits any test runner.
 */
export async function checkWriter<Item>(
  begin: () => Writer<Item> | Promise<Writer<Item>>,
  options: WriterCheck<NoInfer<Item>>,
): Promise<void> {
  knownOptions(options, ['items', 'bad', 'read', 'expected', 'database', 'params', 'services'], 'checkWriter()');
  const { items: good, expected = good } = options;
  const bad = 'bad' in options ? [options.bad] : [];
  const items = [...good.slice(0, 2), ...bad, ...good.slice(2)];

  await withStage('writer', options, async (stage) => {
    /** Each of `shares` is a partition's items, with the counts of its sessions. */
    async function run(rule: string, writer: Writer<unknown>, ...shares: [unknown[], number[]][]): Promise<void> {
      const stepKey = randomBytes(8).toString('hex');
      const lanes = shares.map(
        (_, at) => new Lane(stage, writer, { stepKey, partition: shares.length > 1 ? at + 1 : undefined }),
      );
      for (const [at, share] of shares.entries()) await lanes[at]!.write(...share);
      const counts = {
        itemsRead: items.length,
        itemsWritten: good.length,
        itemsFiltered: 0,
        errorsSkipped: bad.length,
      };
      const finished = { ...counts, states: lanes.map(({ state }) => state) };
      // The first time is lost, as by a crash before its commit.
      await lanes[0]!.session(async (session) => session.finish?.(finished));
      await lanes[0]!.session((session, scene) =>
        Promise.resolve(session.finish?.(finished)).then(() => scene.commit()),
      );
      const found = await options.read();
      demand(`${rule}, a writer stores each good item once.`, () => deepStrictEqual(found, expected));
      demand(`${rule}, a writer refuses just the bad item.`, () =>
        deepStrictEqual(
          lanes.flatMap(({ refused }) => refused),
          bad,
        ),
      );
    }
    const fresh = async (): Promise<Writer<unknown>> => (await begin()) as Writer<unknown>;

    for (let stop = items.length; stop >= 0; stop--)
      await run(`Resumed after ${stop} items`, await fresh(), [items, [stop, items.length]]);
    await run('Resumed after every item', await fresh(), [items, items.map(() => 1)]);
    const writer = await fresh();
    if (writer.splittable)
      await run('On two lanes', writer, [items.slice(0, 2), [1, 1]], [items.slice(2), [1, items.length]]);
  });
}
