import type { Logger } from '../../jobs/context.js';
import { capped, storable } from '../../jobs/failure.js';
import type { Ledger } from '../../store/ledger.js';
import { MORE_NOTES } from '../../store/step-executions.js';

const MAX_NOTES = 100;

/** Tells the user something, once. It is stored with the next commit. */
export function addNote({ checkpoint: { notes } }: Ledger, log: Logger, text: string): void {
  const note = storable(capped(text, 1000));
  if (notes.includes(note)) return;
  if (notes.length < MAX_NOTES) notes.push(note);
  else if (notes.length === MAX_NOTES) notes.push(MORE_NOTES);
  log.info(note, { event: 'note' });
}
