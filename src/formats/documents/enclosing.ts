import { DataSourceError } from '../../jobs/errors.js';
import type { StreamPacking } from '../../places/contract.js';

/** Puts text before and after a file's records. `between` goes before each line break but the last. */
export function enclosing(start: string, end: string, between = ''): StreamPacking {
  const [head, tail] = [start, end].map((text) => Buffer.from(text).toString('latin1')) as [string, string];
  const bytesOf = (text: string): Buffer => Buffer.from(text, 'latin1');
  const joint = `${between}\n`;
  return {
    async *pack(content) {
      yield bytesOf(head);
      let last = '';
      for await (const block of content) {
        const text = last + block.toString('latin1');
        last = text.slice(-1);
        yield bytesOf(text.slice(0, -1).replaceAll('\n', joint));
      }
      yield bytesOf(last + tail);
    },
    async *unpack(stored) {
      let [held, hasBegun] = ['', false];
      for await (const block of stored) {
        held += block.toString('latin1');
        if (!hasBegun && !held.startsWith(head)) {
          if (held.length >= head.length) break;
          continue;
        }
        if (!hasBegun) [held, hasBegun] = [held.slice(head.length), true];
        // Whole lines only, and never the last, which has no `between`.
        const whole = held.lastIndexOf('\n', held.length - tail.length - 2) + 1;
        if (whole <= 1) continue;
        yield bytesOf(held.slice(0, whole).replaceAll(joint, '\n'));
        held = held.slice(whole);
      }
      if (!hasBegun || !held.endsWith(tail)) throw new DataSourceError('The file was not written by this step.');
      yield bytesOf(held.slice(0, -tail.length).replaceAll(joint, '\n'));
    },
  };
}
