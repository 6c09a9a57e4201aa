import { type ReadContext, type Reader, Unreadable } from '../../jobs/reader.js';

/** The items of a file reader, outside any job: it needs neither a step nor a transaction. Bad records are left out. */
export async function* itemsOf<Item>(reader: Reader<Item>): AsyncGenerator<Item[]> {
  const session = await reader.open({ note: () => undefined } as unknown as ReadContext);
  try {
    for (let batch; (batch = await session.read(1000));) {
      yield batch.items.filter((item): item is Item => !(item instanceof Unreadable));
    }
  } finally {
    await session.close();
  }
}
