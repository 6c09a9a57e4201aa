import { ConfigurationError } from '../errors.js';
import { joinedRecords } from '../joined-records.js';
import { asText } from '../json.js';
import { type Batch, type Records, Unreadable } from '../reader.js';

export type GroupKey = (item: unknown) => unknown;

/** Stands for the key of a record that has none. */
const UNKNOWN = Symbol();

/** Equal for equal dates, lists and objects too. */
function comparable(key: unknown): unknown {
  if (key === undefined || key instanceof Promise) {
    throw new ConfigurationError(
      `The key of groupBy() returned ${key ? 'a promise' : 'undefined'}. Return the same value for the records of a group.`,
    );
  }
  return typeof key === 'object' && key !== null ? `\0${asText(key)}` : key;
}

/**
 * Gathers records into groups. One ends only between two records with different keys, so a record that has none joins
 * those on both its sides.
 */
export class Groups {
  /** How many records it holds. */
  count = 0;
  private readonly groups: { items: unknown[]; faults?: Map<number, unknown> }[] = [];
  private readonly pieces: { first: number; records: Records }[] = [];
  private bytes = 0;
  private key: unknown = UNKNOWN;

  constructor(private readonly keyOf: GroupKey) {}

  /** The size of the last group, which may not have ended. */
  get openSize(): number {
    return this.groups.at(-1)?.items.length ?? 0;
  }

  /** Takes the batch, or with `toGroupEnd` just its records before the next group. Returns how many that was. */
  add({ items, records, bytes }: Batch<unknown>, toGroupEnd: boolean): number {
    let taken = 0;
    for (; taken < items.length; taken++) {
      let item = items[taken];
      let key: unknown = UNKNOWN;
      try {
        if (!(item instanceof Unreadable)) key = comparable(this.keyOf(item));
      } catch (error) {
        if (error instanceof ConfigurationError) throw error;
        item = new Unreadable(error);
      }
      const isNew = key !== UNKNOWN && this.key !== UNKNOWN && key !== this.key && !Object.is(key, this.key);
      if (isNew && toGroupEnd) break;
      if (isNew || this.groups.length === 0) this.groups.push({ items: [] });
      const group = this.groups.at(-1)!;
      if (item instanceof Unreadable) (group.faults ??= new Map()).set(group.items.length, item.error);
      group.items.push(item);
      this.key = key;
    }
    if (taken > 0) this.pieces.push({ first: this.count, records });
    this.count += taken;
    this.bytes += taken > 0 ? bytes : 0;
    return taken;
  }

  /** An item for each group. */
  toBatch(): Batch<unknown[]> {
    return {
      items: this.groups.map(({ items, faults }) =>
        faults ? Object.assign(new Unreadable(faults.values().next().value), { faults }) : items,
      ),
      spans: this.groups.map(({ items }) => items.length),
      records: joinedRecords(this.pieces),
      bytes: this.bytes,
    };
  }
}
