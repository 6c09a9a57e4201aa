// Stands for a command: takes the servers, prints their addresses, and releases them when its input ends.
import { once } from 'node:events';
import { acquireServers } from './embedded/index.js';

process.on('SIGINT', () => console.log('{"interrupted":true}'));
try {
  const servers = await acquireServers(JSON.parse(process.argv[2]));
  console.log(JSON.stringify(servers));
  await once(process.stdin.resume(), 'end');
  await servers.release();
} catch (error) {
  console.log(JSON.stringify({ error: `${error.name}: ${error.message}` }));
}
