import { openWriter } from '../../support/sessions.js';

/** The checkpoint of one instance. As in Postgres, only its latest owner can commit. */
export class Checkpoint {
  owner = 0;
  done = 0;
  state = undefined;
}

/** Claims the checkpoint and writes the rest of `items`, two a chunk and `perSession` chunks a session, then finishes. */
export async function own(writer, items, checkpoint, { perSession = 2, onCommit = () => {} } = {}) {
  const owner = ++checkpoint.owner;
  let { done, state } = checkpoint;
  for (;;) {
    const session = await openWriter(writer, { state });
    try {
      for (let chunk = 0; chunk < perSession && (done < items.length || !state); chunk++) {
        await session.write(items.slice(done, done + 2));
        state = await session.commit();
        done += 2;
        if (checkpoint.owner !== owner) throw new Error('Fenced out.');
        Object.assign(checkpoint, { done, state });
        onCommit();
      }
      if (done >= items.length) return await session.session.finish();
    } finally {
      await session.close();
    }
  }
}

export const rows = (count, label = 'row') =>
  Array.from({ length: count }, (_, id) => ({ id, text: `${label} é${id}` }));
export const csvOf = (items) => `id,text\n${items.map(({ id, text }) => `${id},${text}\n`).join('')}`;
