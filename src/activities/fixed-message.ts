import { capped, storable } from '../jobs/failure.js';
import { redact } from '../jobs/redact.js';
import type { StepDefinition } from '../jobs/step.js';

/** An error's message, if it stands as a literal in one of the step's functions and so can quote no record. */
export function fixedMessage(step: StepDefinition | undefined, error: unknown): string | undefined {
  if (!step || !(error instanceof Error) || !error.message) return undefined;
  const own = step.kind === 'tasklet' ? [step.tasklet] : step.processors.map(({ process }) => process);
  const source = [...own, step.when].join('\n');
  const isFixed = ['"', "'", '`'].some((quote) => source.includes(quote + error.message + quote));
  return isFixed ? storable(capped(redact(error.message), 200)) : undefined;
}
