// A reader of one of the configuration's `sources`. Its cursor commits with the destination, as any reader's does.
import { ConfigurationError } from '../../jobs/errors.js';
import { forwarding } from '../../jobs/forwarding.js';
import type { ReadContext, Reader } from '../../jobs/reader.js';

export function readingFrom<Item>(from: unknown, reader: Reader<Item>): Reader<Item> {
  if (from === undefined) return reader;
  if (typeof from !== 'string' || from === '')
    throw new ConfigurationError(`${reader.kind}: \`from\` is the name of one of the configuration's \`sources\`.`);

  async function visit(context: ReadContext): Promise<[ReadContext, <T>(work: () => Promise<T>) => Promise<T>]> {
    if (!context.source)
      throw new ConfigurationError(`There are no \`sources\` here, so "${from as string}" cannot be read.`);
    const { db, sql, reading } = await context.source(
      from as string,
      (context.cursor ?? context.partition) !== undefined,
    );
    return [{ ...context, sql, step: { ...context.step, db } }, reading];
  }

  return {
    // So that no cursor of one database is used on another.
    kind: `${reader.kind} from "${from}"`,
    async open(context) {
      const [own, reading] = await visit(context);
      const session = await reading(() => reader.open(own));
      // The step's writes cannot have changed the source.
      return { ...forwarding(session), read: (max) => reading(() => session.read(max)), settle: undefined };
    },
    async partition(count, context) {
      const [own, reading] = await visit(context);
      return reading(() => reader.partition!(count, own));
    },
  };
}
