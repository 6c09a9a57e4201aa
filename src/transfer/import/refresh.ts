// Imports of a file that holds the whole table.
import { ConfigurationError } from '../../jobs/errors.js';
import type { Execution } from '../../store/executions.js';
import type { Reword } from '../reword-messages.js';

/** What becomes of the rows that the file does not have. */
export type RefreshOptions = {
  /** Others see the old rows until the import completes, and then only those of the file. */
  replace?: boolean;
  /** Implies `onConflict: 'update'`, and at the end deletes the rows whose key the file does not have. */
  deleteMissing?: boolean;
  /** The import fails rather than have those remove over this share of the rows. Default: 0.5. */
  maxShrink?: number;
};

type Load = RefreshOptions & { onConflict?: 'ignore' | 'update' };

/** Refuses options that contradict each other, and adds what they imply. */
export function refreshing(load: Load, reword: Reword): Load {
  const refuse = (reason: string): never => {
    throw new ConfigurationError(reword(reason));
  };
  if (load.maxShrink !== undefined && !load.replace && !load.deleteMissing)
    refuse('`maxShrink` needs `replace` or `deleteMissing`.');
  if (!load.deleteMissing) return load;
  if (load.replace) refuse('`replace` leaves no row for `deleteMissing` to find. Choose one.');
  if (load.onConflict === 'ignore') refuse("`deleteMissing` updates rows, so it cannot have `onConflict: 'ignore'`.");
  return { ...load, onConflict: 'update' };
}

/**
 * Whether an unfinished import must give way to this content. Having read a cut-off file to its end, it would not look
 * at the whole one. Loading again does no harm here.
 */
export function isOutdated(earlier: Execution | undefined, { load }: { load: Load }, content: string): boolean {
  if (!earlier || earlier.status === 'completed' || !(load.replace ?? load.deleteMissing)) return false;
  return (earlier.params as { content: string }).content !== content;
}
