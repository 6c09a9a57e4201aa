import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitCells } from '../../../src/formats/csv/cells.js';
import { MultilineSplitter } from '../../../src/formats/csv/multiline.js';

test('one splitter gives record after record the cells and quoting that a record on one line would get', () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom('a', 'é', '😀', ' ', ...units), maxLength: 5 });
  const quoted = text('"', ',', '\t', '\n', '\r\n', '\0').map((cell) => `"${cell.replaceAll('"', '""')}"`);
  const cell = fc.oneof(
    text(),
    quoted,
    quoted,
    quoted.map((inner) => ` ${inner} `),
    fc.constant('5" pipe'),
  );
  const record = fc.array(cell, { minLength: 2, maxLength: 3 }).map((cells) => cells.toSpliced(1, 0, '"up\ndown"'));
  fc.assert(
    fc.property(
      fc.array(record, { maxLength: 40, size: 'max' }),
      fc.constantFrom(',', '\t'),
      fc.boolean(),
      (records, delimiter, trim) => {
        const dialect = { delimiter, quote: '"', trim };
        const splitter = new MultilineSplitter(dialect);
        const texts = records.map((cells) => cells.join(delimiter));
        expect(texts.map((one) => splitter.split(one))).toEqual(texts.map((one) => splitCells(one, dialect)));
      },
    ),
    { seed: 4, numRuns: 150 },
  );
});
