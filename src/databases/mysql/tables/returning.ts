// MySQL has no RETURNING. A row is found again by a unique key that it gave, or else by the number that it was given.
import type { ResultSetHeader } from 'mysql2';
import { DataSourceError } from '../../../jobs/errors.js';
import { spellingOf } from '../../generic/tables/cells.js';
import type { Cells, Field, InsertOptions, Relation } from '../../generic/tables/dialect.js';
import { uniquesOf } from '../../generic/tables/insert-session.js';
import { rowsMet } from '../../generic/tables/look-up.js';
import type { RawRow } from '../../tables/terms.js';
import type { MysqlLink } from '../connection/link.js';

export class Returner {
  private readonly uniques: Field[][];
  private readonly numbered: Field | undefined;
  private readonly hasTriggers: boolean;

  constructor(
    private readonly relation: Relation,
    private readonly options: InsertOptions,
    private readonly fields: Field[],
  ) {
    this.uniques = uniquesOf(relation, options);
    this.numbered = relation.fields.find(({ isNumbered }) => isNumbered);
    this.hasTriggers = relation.facts.triggers.length > 0;
  }

  /** Rows may share a statement if this is the same for all, and not `alone`. */
  wayOf(cells: Cells): 'key' | 'number' | 'alone' {
    const { numbered, hasTriggers, options } = this;
    const isKeyed = this.uniques.some((key) => spellingOf(key.map(({ index }) => cells[index])) !== undefined);
    // A trigger may change the key, or take numbers of its own.
    if (numbered && !options.conflict && hasTriggers) return 'alone';
    if (numbered && !options.conflict && cells[numbered.index] == null) return 'number';
    return isKeyed ? 'key' : 'alone';
  }

  async find(link: MysqlLink, rows: Cells[], { insertId }: ResultSetHeader): Promise<(RawRow | undefined)[]> {
    const { relation, numbered, fields } = this;
    if (this.wayOf(rows[0]!) === 'key') return rowsMet(link, relation, this.uniques, fields, rows);
    if (!numbered) {
      // It cannot have met another, so it is as it was given.
      const [cells] = rows as [Cells];
      const isGiven = ({ index, hasDefault }: Field): boolean => cells[index] !== undefined || !hasDefault;
      if (fields.every(isGiven) && !this.hasTriggers)
        return [fields.map(({ index }) => spellingOf([cells[index]]) ?? null)];
      throw new DataSourceError(
        `MySQL cannot say which row of ${relation.quoted} an item became. Have the item or a $defaultFn give a unique key, or add an auto-increment column.`,
      );
    }
    // A statement whose rows are known takes all their numbers at once.
    const numbers = rows.map((_, at) => BigInt(insertId) + BigInt(at * link.wire.greeting.increment));
    if (fields.every((field) => field === numbered) && numbers[0] !== 0n)
      return numbers.map((number) => fields.map(() => String(number)));
    const keyed = numbers.map((number): Cells => Object.assign([], { [numbered.index]: number }));
    return rowsMet(link, relation, [[numbered]], fields, keyed);
  }
}
