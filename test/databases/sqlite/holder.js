// Takes the write lock of the file that it is given, says so, and then waits or runs a statement without end.
import { sqlite } from '../../../dist/databases/sqlite/driver.js';

const [database, lease, statement] = process.argv.slice(2);
const opened = await sqlite.open({ database, setting: 'test' }, 2, { lease: Number(lease) });
const [transaction] = await opened.begin();
const db = opened.bind(() => transaction);
await db.run('insert into marks values (1)');
if (statement) db.run(statement).then(undefined, () => {});
process.on('message', () =>
  transaction
    .commit()
    .then(
      () => 'committed',
      ({ name }) => name,
    )
    .then((outcome) => process.send(outcome)),
);
setTimeout(() => process.send('holding'), 100);
