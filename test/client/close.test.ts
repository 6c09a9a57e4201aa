// In processes of their own, which must end by themselves.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, serverEnv } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { unique } from '../support/engine.js';

test.each([
  ['waits for a result', 'handle.result()', ''],
  ['waits for a stop', 'client.stop(handle.executionId)', ''],
  ['waits for a worker to check a start', "client.start('other')", ''],
  ['is being retried, Temporal having gone', 'handle.stop()', 'cut();'],
])('close() leaves nothing of a call that %s', async (_, call, before) => {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const script = `
    import { once } from 'node:events';
    import net from 'node:net';
    import { pipeline } from 'node:stream';
    import { createClient, defineJob } from 'towpath';
    const [host, port] = process.env.TEMPORAL_ADDRESS.split(':');
    const sockets = [];
    let onTraffic = () => {};
    let isCut = false;
    const cut = () => ((isCut = true), sockets.forEach((socket) => socket.destroy()));
    const proxy = net.createServer((socket) => {
      if (isCut) return socket.destroy(), onTraffic();
      sockets.push(socket.on('data', () => onTraffic()));
      pipeline(socket, net.connect(port, host), socket, () => {});
    });
    await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
    const client = createClient({ temporal: { address: '127.0.0.1:' + proxy.address().port } });
    const handle = await client.start(defineJob('${unique('job')}').step('a', (step) => step.execute(() => {})));
    ${before}
    const outcome = ${call}.then(() => 'resolved', () => 'rejected');
    await new Promise((resolve) => (onTraffic = resolve));
    await client.close();
    console.log(await outcome, process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout'));`;
  const env = { ...process.env, ...serverEnv(url, unique('queue')) };
  const ran = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, env });
  expect(ran).toEqual({ stdout: 'rejected []\n', stderr: '' });
});
