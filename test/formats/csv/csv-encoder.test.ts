import { expect, test } from 'vitest';
import { CsvEncoder } from '../../../src/formats/csv/csv-encoder.js';
import { TextBuffer } from '../../../src/formats/text/text-buffer.js';

test.each([',', '\t', '§', '€'])(
  'the quick way writes every character as the careful one does, with %j',
  (delimiter) => {
    const settings = { delimiter, header: false, columns: undefined, bom: false, escapeFormulas: true, lineEnd: '\n' };
    const encoder = new CsvEncoder(settings, ['start', 'middle', 'end']);
    const output = new TextBuffer();
    const wrong = [];
    for (let code = 1; code <= 0x3000; code++) {
      const character = String.fromCharCode(code);
      const item = { start: `${character}a`, middle: `a${character}a`, end: `a${character}` };
      encoder.encode(item, output);
      if (output.take().toString() !== `${encoder.lineOf(Object.values(item))}\n`) wrong.push(code);
    }
    expect(wrong).toEqual([]);
  },
);
