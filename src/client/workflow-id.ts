// A workflow's id shows its job's parameters, and no codec reaches it.
import type { Config } from '../jobs/config.js';
import { sha256 } from '../jobs/identity.js';
import { hasCodec } from './converter.js';

/** The id with a hash in place of its parameters. A job's name holds no colon. */
export function concealed(workflowId: string): string {
  return workflowId.replace(/:.*/s, () => `:~${sha256(workflowId).slice(0, 32)}`);
}

/** The id under which this configuration starts what `requestFor` named. */
export function workflowIdFor(config: Config, workflowId: string): string {
  return hasCodec(config) ? concealed(workflowId) : workflowId;
}
