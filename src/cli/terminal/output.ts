import { printable } from './text.js';

const writeResult = process.stdout.write.bind(process.stdout);
const writeAside = process.stderr.write.bind(process.stderr);
let statusLine = '';

// `towpath rejects 7 | head` is no error.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
}

/** Sends whatever a job prints to standard error, so that standard output holds the JSON alone. */
export function reserveStandardOutput(): void {
  process.stdout.write = writeAside;
}

/** Replaces the last line of the terminal, which other output scrolls above. */
export function setStatusLine(line: string): void {
  if (line || statusLine) writeAside(`\r\x1b[K${line}`);
  statusLine = line;
}

function above(write: (text: string) => unknown, text: string): void {
  const line = statusLine;
  setStatusLine('');
  write(`${printable(text)}\n`);
  setStatusLine(line);
}

/** A command's answer, on standard output. */
export function print(text: string): void {
  above(writeResult, text);
}

/** Progress, logs and errors, on standard error. */
export function say(text: string): void {
  above(writeAside, text);
}

/** What `print` escapes beyond JSON's own escapes is still valid JSON. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, (_, field: unknown) => (typeof field === 'bigint' ? field.toString() : field)));
}

/** Waits for pipes to take all that was written. */
export async function flush(): Promise<void> {
  await Promise.all([writeResult, writeAside].map((write) => new Promise((resolve) => write('', resolve))));
}
