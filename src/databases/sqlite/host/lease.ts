// Ends the process, and so its transaction, when the parent falls silent. In a thread, since a statement may be running.
// Each line of standard input says within how many milliseconds the next will come, or is 0 for no limit.
import { Socket } from 'node:net';

/** For closing the file in an orderly way, once the parent has gone. */
const GRACE = 2000;

let timer: NodeJS.Timeout | undefined;
let rest = '';

function allow(milliseconds: number): void {
  clearTimeout(timer);
  if (milliseconds > 0) timer = setTimeout(() => process.kill(process.pid, 'SIGKILL'), milliseconds);
}

new Socket({ fd: 0, writable: false })
  .setEncoding('utf8')
  .on('data', (text: string) => {
    const lines = (rest + text).split('\n');
    rest = lines.pop()!;
    if (lines.length > 0) allow(Number(lines.at(-1)));
  })
  .on('error', () => undefined)
  .on('close', () => allow(GRACE));
