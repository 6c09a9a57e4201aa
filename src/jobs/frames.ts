import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { causeChain, RecordError } from './errors.js';
import { capped, storable } from './failure.js';

const MAX_FRAMES = 5;
/** `src` or `dist`. */
const TOWPATH = fileURLToPath(new URL('..', import.meta.url));
const FRAME = /^ {4}at (?:async )?(?:(.+?) \()?((?:file:\/\/|\/|[A-Z]:\\).*?):(\d+):\d+\)?$/;

function ownFrame(line: string): string[] {
  const [, name, place, number] = FRAME.exec(line) ?? [];
  const path = place?.startsWith('file:') && URL.canParse(place) ? fileURLToPath(place) : place;
  if (!path || path.startsWith(TOWPATH) || /[\\/]node_modules[\\/]/.test(path)) return [];
  const near = relative('', path);
  // The column is left out, since that of compiled TypeScript would mislead.
  const shown = `${near.startsWith('..') || isAbsolute(near) ? path : near}:${number}`;
  return [
    storable(
      capped(
        name && !name.includes('<anonymous>') ? `${name.replace(/^Object\.| \[as .*/g, '')} (${shown})` : shown,
        300,
      ),
    ),
  ];
}

/**
 * Where in the user's own code an error arose, innermost first, such as `total (src/orders.ts:12)`. Frames of Node,
 * towpath and other packages are left out.
 */
export function ownFrames(error: unknown): string[] {
  const stacks = causeChain(error)
    .reverse()
    // A bad record is no bug, and its message has its place.
    .filter((link) => !(link instanceof RecordError))
    // The message is taken out first: it may quote a record that looks like a frame.
    .map((link) => (link instanceof Error ? (link.stack ?? '').replace(link.message, '') : ''));
  return [...new Set(stacks.flatMap((stack) => stack.split('\n').flatMap(ownFrame)))].slice(0, MAX_FRAMES);
}
