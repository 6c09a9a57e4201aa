import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { arrayReader, customWriter, defineJob } from '../../src/index.js';
import { range, unique, useEngine } from '../support/engine.js';

describe.each([
  ['of 0 is one chunk a slice', 0, [undefined, 3, 6]],
  ['above 0 is stretched', 1, [undefined]],
])('a sliceDuration %s', (_, sliceDuration, expected) => {
  const engine = useEngine({ sliceDuration });

  test('when the reader is slow to open', async () => {
    const reader = arrayReader(range(8));
    const openedAt = [];
    const open = async (context) => {
      openedAt.push(context.cursor);
      await sleep(1000);
      return reader.open(context);
    };
    const written = [];
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom({ ...reader, open })
        .writeTo(customWriter((items) => void written.push(...items)))
        .chunkSize(3),
    );
    expect((await engine.run(job)).status).toBe('completed');
    expect(written).toEqual(range(8));
    expect(openedAt).toEqual(expected);
  });
});
