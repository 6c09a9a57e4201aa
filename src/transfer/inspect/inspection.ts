import type { SavedLayout } from '../../formats/csv/layout/saved.js';
import type { FileOptions } from '../formats/contract.js';

/** How a file would be read into a new table. */
export interface Inspection {
  /** The file that was looked at. */
  file: string;
  /** For the `layout` option. Only CSV has one. */
  layout?: SavedLayout;
  /** Each with its name in the file, and the name and type that `create` would give it. */
  columns: { header: string; name: string; type: string }[];
  /** The first ten, as the table would be given them. */
  rows: (string | null)[][];
  /** How many the file has, bad ones too. */
  records: number;
  /** With the reasons of the first five. */
  badRecords: { count: number; first: string[] };
  /** The guesses, and the lines that are passed over. */
  notes: string[];
  /** What would stop an import. The rest shows the first of a doubt's `choices`, and a value in doubt as it is written. */
  doubts: { message: string; choices?: FileOptions[] }[];
}
