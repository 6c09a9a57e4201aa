import { randomUUID } from 'node:crypto';
import type { WriteContext } from '../../jobs/writer.js';

export const STAGE_PREFIX = 'towpath_stage_';

/** Says whose a stage is. Stored, in the table's comment. */
export interface Label {
  instanceId: string;
  step: string;
  home: string;
  /** For people. */
  for: string;
  token: string;
  shape: string;
  /** How many rows there were to lose when it was made. */
  before?: number;
}

export function newLabel(table: string, shape: string, { owner, step }: WriteContext, before?: number): Label {
  const { instanceId, home } = owner;
  const whose = `${table}, in step ${step.step} of job ${step.job}`;
  return { instanceId, step: step.step, home, for: whose, token: randomUUID(), shape, before };
}

export function parseLabel(text: string | null | undefined): Label | undefined {
  try {
    return (JSON.parse(text ?? 'null') as Label | null) ?? undefined;
  } catch {
    return undefined;
  }
}
