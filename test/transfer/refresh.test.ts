import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { useTransfer } from './support.js';

const { engine, file, table, load, rows } = useTransfer();

async function filled() {
  const name = await table(`id serial, sku text unique, qty int check (qty >= 0), note text`);
  await engine.query(`insert into ${name} (sku, qty, note) select unnest('{a,b,c,d}'::text[]), 0, 'old'`);
  return name;
}

test('a cut-off file replaces nothing, and the whole one that takes its name is read from its top', async () => {
  const name = await filled();
  const { error } = await load(file('sku,qty\na,1\n', 'feed.csv'), name, { replace: true });
  expect(error.message).toMatch(/would lose 3 of its 4 rows, and --max-shrink allows.*raise --max-shrink to 0.75/);
  expect(await rows(name)).toHaveLength(4);
  await load(file('sku,qty\na,1\ne,2\n', 'feed.csv'), name, { replace: true, maxShrink: 1 });
  expect(await rows(name)).toEqual(['(6,a,1,)', '(7,e,2,)']);
});

test('deleteMissing keeps ids, other columns and the row of a refused line, and resumes with a higher maxShrink', async () => {
  const name = await filled();
  const [csv, options] = [file('sku,qty\na,1\nb,-1\n'), { deleteMissing: true, maxSkips: 1 }];
  expect((await load(csv, name, { ...options, maxShrink: 0.1 })).status).toBe('failed');
  expect(await load(csv, name, options)).toMatchObject({ status: 'completed', itemsRead: 2, errorsSkipped: 1 });
  expect(await rows(name)).toEqual(['(1,a,1,old)', '(2,b,0,old)']);
});

test('deleteMissing deletes nothing after a line that could not be read', async () => {
  const name = await filled();
  const { notes } = await load(file('sku,qty\na,1\nb,2\nc,x\n'), name, { deleteMissing: true, maxSkips: 1 });
  expect(notes).toContain('was taken for missing');
  expect(await rows(name)).toHaveLength(4);
});

test.each([
  [{ replace: true, deleteMissing: true }, '--replace leaves no row for --delete-missing'],
  [{ deleteMissing: true, onConflict: 'ignore' }, 'cannot have --on-conflict ignore'],
  [{ maxShrink: 0.2 }, '--max-shrink needs --replace or --delete-missing'],
  [{ replace: true, maxShrink: 20 }, 'a share from 0 to 1'],
])('%j is refused', async (options, reason) => {
  await expect(load(file('sku\na\n'), 'any', options)).rejects.toThrow(reason);
});

test('the flags give those options', () => {
  const command = createProgram().commands.find((one) => one.name() === 'import');
  command.parseOptions(['--replace', '--delete-missing', '--max-shrink', '.8']);
  expect(command.opts()).toMatchObject({ replace: true, deleteMissing: true, maxShrink: 0.8 });
});
