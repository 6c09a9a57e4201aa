import { ConfigurationError, DataSourceError } from '../errors.js';
import type { Json } from '../json.js';
import type { WriteContext, Writer } from '../writer.js';
import { FanOutSession } from './fan-out-session.js';
import { checkLinks, linksOf } from './links.js';
import { type Destination, Outlet } from './outlet.js';

/** Stored with every chunk. */
type State = { states: { value?: Json }[] };

const labelOf = ({ label, kind }: Writer<unknown>): string => label ?? kind;

/** Refuses destinations that cannot work together. Those that are not yet known are undefined. */
export function checkDestinations(where: string, writers: readonly (Writer<unknown> | undefined)[]): void {
  checkLinks(where, writers);
  const files = writers.flatMap((writer) => (writer?.effects === 'file' ? (writer.label ?? []) : []));
  const twice = files.find((file, at) => files.indexOf(file) !== at);
  if (twice === undefined) return;
  throw new ConfigurationError(`${where} writes to ${twice} twice. Use one writeTo() whose pick gives a list.`);
}

/** One writer that gives each record to all its destinations, or to none. */
export function fanOut(destinations: readonly Destination[]): Writer<unknown> {
  const writers = destinations.map(({ writer }) => writer);
  const sizes = writers.flatMap(({ chunkSize }) => chunkSize ?? []);
  const chunkSize = sizes.length > 0 ? Math.min(...sizes) : undefined;
  const labels = writers.map(labelOf);
  return {
    kind: `writeTo(${writers.map(({ kind }) => kind).join(', ')})`,
    effects:
      (['file', 'external'] as const).find((kind) => writers.some(({ effects }) => effects === kind)) ?? 'transaction',
    splittable: writers.every(({ splittable }) => splittable),
    chunkSize,
    async open(context) {
      const { states } = storedState(labels, context);
      const outlets: Outlet[] = [];
      const links = linksOf(writers);
      try {
        for (const [at, destination] of destinations.entries())
          outlets.push(await Outlet.open(destination, at, context, states[at]?.value, links[at]!));
      } catch (error) {
        await Promise.allSettled(outlets.map(({ session }) => session.close()));
        throw error;
      }
      // A writer that names its chunk size wants the chunk whole.
      const session = new FanOutSession(outlets, context, chunkSize === undefined);
      return {
        write: (items, ordinals) => session.write(items, ordinals),
        flush: () => session.flush(),
        holdsConnection: () => session.isWriting,
        heldBytes: () => outlets.reduce((sum, { session }) => sum + (session.heldBytes?.() ?? 0), 0),
        savepoint: () => Outlet.savepoint(outlets),
        async checkpoint(): Promise<State> {
          const states = [];
          for (const outlet of outlets) states.push({ value: await outlet.checkpoint() });
          return { states };
        },
        summary: () => ({ destinations: outlets.map(({ rows }, at) => ({ name: labels[at]!, rows })) }),
        ...(outlets.some(({ session }) => session.finish !== undefined) && {
          async finish(step) {
            // A file cannot be taken back, so it waits for the tables, which may yet refuse to finish.
            // The tables go backwards, so that rows are deleted before those that they refer to.
            const tables = outlets.filter(({ isInTransaction }) => isInTransaction).reverse();
            for (const { session, at } of [...tables, ...outlets.filter(({ isInTransaction }) => !isInTransaction)]) {
              const states = step.states.map((state) => (state as State | undefined)?.states[at]?.value);
              await session.finish?.({ ...step, states });
            }
          },
        }),
        async close() {
          const closed = await Promise.allSettled(outlets.map(({ session }) => session.close()));
          for (const result of closed) if (result.status === 'rejected') throw result.reason;
        },
      };
    },
  };
}

function storedState(labels: string[], { state, summary, step }: WriteContext): State {
  const stored = state as State | undefined;
  if (!stored && !summary) return { states: [] };
  // A state comes only from the same kinds of writer, in the same order.
  if (stored) return stored;
  throw new DataSourceError(
    `Step "${step.step}" was begun with other destinations than ${labels.join(', ')}, which would miss the records ` +
      'written so far. Put them back and run again to resume, or pass --from-start.',
  );
}
