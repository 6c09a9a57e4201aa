#!/usr/bin/env node
import { CommanderError } from 'commander';
import { EXIT, exitStatusOf } from './exit.js';
import { createProgram } from './program.js';
import { explain } from './terminal/explain.js';
import { flush, say } from './terminal/output.js';

try {
  await createProgram().parseAsync();
} catch (error) {
  // Commander has printed its own message.
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? EXIT.completed : EXIT.wrongCall;
  else {
    say(explain(error));
    process.exitCode = exitStatusOf(error);
  }
}
// A job's own timers or sockets must not keep the command alive.
await flush();
process.exit();
