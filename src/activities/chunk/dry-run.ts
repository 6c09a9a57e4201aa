// A dry run is the same loop, with another ledger and a writer that delivers nothing.
import { mapWriters } from '../../jobs/compose.js';
import { forwarding } from '../../jobs/forwarding.js';
import type { ChunkStepDefinition } from '../../jobs/step.js';
import type { Writer } from '../../jobs/writer.js';
import { DryLedger } from '../../store/dry-ledger.js';
import type { Checkpoint } from '../../store/tables.js';
import type { StepScope } from '../step-context.js';
import { addNote } from './notes.js';
import { NO_OUTPUT } from './sessions.js';

const FORGOTTEN =
  'This dry run rolled back part of its work early, so a chunk may not have seen what those before it wrote.';

function undelivered(writer: Writer<unknown>, ledger: DryLedger): Writer<unknown> {
  return {
    ...writer,
    async open(context) {
      ledger.forgetsChunks ||= writer.locksRows ?? false;
      if (writer.effects === 'external') {
        context.note(
          `A dry run does not call a ${writer.kind}, so records that it would refuse are counted as written.`,
        );
        return NO_OUTPUT;
      }
      const session = await writer.open(context);
      return { ...forwarding(session), finish: undefined };
    },
  };
}

export function dryRunOf(
  { run, base, place }: StepScope & { place: Checkpoint },
  step: ChunkStepDefinition,
): { step: ChunkStepDefinition; ledger: DryLedger; duration: number } {
  const ledger = new DryLedger(run.deps.store, place);
  ledger.onForgotten = () => addNote(ledger, base.log, FORGOTTEN);
  return {
    step: mapWriters(step, (writer) => undelivered(writer, ledger)),
    ledger,
    // Its one transaction would end with the slice.
    duration: Infinity,
  };
}
