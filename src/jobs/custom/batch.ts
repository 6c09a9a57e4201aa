import { RecordError } from '../errors.js';
import { asText } from '../json.js';
import { type Batch, Unreadable } from '../reader.js';

/**
 * A batch of items that came as objects. `first` numbers the first of them, and `keys` tell them apart.
 * Their text is taken now, since a processor may change them.
 */
export function batchOf<Item>(items: (Item | RecordError)[], first: number, keys: unknown[]): Batch<Item> {
  const texts = items.map((item) => (item instanceof RecordError ? (item.text ?? '') : asText(item)));
  return {
    items: items.map((item) => (item instanceof RecordError ? new Unreadable(item) : item)),
    bytes: texts.reduce((sum, text) => sum + text.length, 0),
    records: {
      describe: (index) => ({ position: `record ${first + index}`, text: texts[index]! }),
      identity: (index) => JSON.stringify([keys[index], texts[index]]),
    },
  };
}
