// The part of the driver contract for writers that change their table when the step completes. Until then they keep a
// stage: a table of their own, as durable as the checkpoints, that is written in the chunks' transactions.
import type { Connection } from '../../jobs/connection.js';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import type { Label } from './stage-label.js';
import type { Field, InsertOptions, Key, Relation, Row } from './terms.js';

export interface Staging {
  /** Finds or makes the stage for the rows that are to replace the table's. */
  forRows(relation: Relation, name: string, context: WriteContext): Promise<RowStage>;
  /** Finds or makes the stage for the keys that the input has. */
  forKeys(relation: Relation, name: string, missing: Missing, context: WriteContext): Promise<KeyStage>;
  /** The stages of the store whose schema is `home`. Dropping one does not wait long for whoever uses it. */
  list(sql: Connection, home: string): Promise<{ instanceId: string; step: string; drop(): Promise<void> }[]>;
  /** Whether `Stage.drop` has to leave the table, which is then dropped from `list` when the execution ends. */
  outlivesStep?: boolean;
}

/** What becomes of the rows whose key the input does not have. One with a NULL in its key is left alone. */
export interface Missing<F extends Field = Field> {
  key: F[];
  /** As an item gives values. Undefined to delete. A row that has them all already is neither changed nor counted. */
  set: Row | undefined;
}

export interface Stage {
  /** Differs from that of any other stage, an earlier one of the same name included. */
  token: string;
  /** Whether it was made for the table as that is now. */
  fits: boolean;
  /** Keeps other writers, but no reader, out of the table until the transaction ends, and counts what `apply` would do. */
  measure(): Promise<Shrinkage>;
  /** Changes the table, so that every other transaction sees all of the change or none, and checks its constraints. */
  apply(): Promise<void>;
  drop(): Promise<void>;
}

export interface Shrinkage {
  before: number;
  removed: number;
  /** The columns by which old rows were matched with new ones. Absent if they were only counted. */
  by?: string[];
}

export interface RowStage extends Stage {
  /** As `TableDriver.openWriter` on the table if it were empty. It leaves to `apply` what it cannot check. */
  openWriter(options: InsertOptions): WriteSession<unknown>;
}

export interface KeyStage extends Stage {
  /** Keys as `Returning` reports them. */
  add(keys: readonly Key[]): Promise<void>;
  /** Adds the keys of items that may be bad in any way. Returns false unless it is sure of all their keys. */
  addKeysOf(items: readonly unknown[]): Promise<boolean>;
}

/** The table that a driver keeps a stage in. */
export interface StageTable extends Pick<Stage, 'token' | 'fits' | 'drop'>, Pick<Label, 'before'> {
  name: string;
  quoted: string;
}
