// Who else uses the task queue, and whether all agree on the data converter.
import type { TemporalAccess } from '../../client/backend.js';
import { fromPayload, hasCodec, UnreadableError } from '../../client/converter.js';
import { kindOfPoller } from '../../client/pollers.js';
import { describe, ownSchedules } from '../../client/schedules/server.js';
import type { Config } from '../../jobs/config.js';
import type { Check } from './check.js';

const SAMPLE = 50;

const some = (names: string[]): string => [...new Set(names)].slice(0, 3).join(', ');

/** Reads the queue's open workflows and schedules, and returns the types of the workflows that are not towpath's. */
async function survey(temporal: TemporalAccess): Promise<{ foreignTypes: string[]; unreadable?: Error }> {
  const { client, namespace, taskQueue } = temporal;
  const query = `TaskQueue = ${JSON.stringify(taskQueue)} and ExecutionStatus = "Running"`;
  const { executions } = await client.workflowService.listWorkflowExecutions({ namespace, query, pageSize: SAMPLE });
  const foreignTypes = executions
    .filter(({ memo, type }) => !memo?.fields?.requestId && !type?.name?.startsWith('towpath.'))
    .map(({ type }) => `"${type?.name}"`);
  try {
    for (const { memo, execution } of executions) {
      const context = { type: 'workflow', namespace, workflowId: execution!.workflowId! } as const;
      if (memo?.fields?.requestId) await fromPayload(temporal, memo.fields.requestId, context);
    }
    await Promise.all((await ownSchedules(temporal)).slice(0, SAMPLE).map((name) => describe(temporal, name)));
  } catch (error) {
    if (error instanceof UnreadableError) return { foreignTypes, unreadable: error };
  }
  return { foreignTypes };
}

function queueCheck(taskQueue: string, pollers: string[], foreignTypes: string[]): Check {
  const name = 'task-queue';
  const others = pollers.filter((identity) => kindOfPoller(identity) === 'foreign');
  const signs = [
    ...(others.length > 0 ? [`is polled by another application, or by an older towpath (${some(others)})`] : []),
    ...(foreignTypes.length > 0 ? [`holds workflows that are not towpath's (${some(foreignTypes)})`] : []),
  ];
  if (signs.length === 0) return { name, status: 'ok', message: `No other application was seen on "${taskQueue}".` };
  const way = 'Sharing slows both sides. Give towpath its own, with "taskQueue" or TOWPATH_TASK_QUEUE.';
  return { name, status: 'warning', message: `"${taskQueue}" ${signs.join(', and ')}. ${way}` };
}

function codecCheck(config: Config, pollers: string[], unreadable: Error | undefined): Check {
  const name = 'codec';
  if (unreadable) return { name, status: 'failed', message: unreadable.message };
  const [own, opposite, theirs] = hasCodec(config) ? ['a codec', 'plain', 'none'] : ['no codec', 'codec', 'one'];
  const differing = pollers.filter((identity) => kindOfPoller(identity) === opposite);
  if (differing.length === 0) return { name, status: 'ok', message: `This configuration has ${own}.` };
  const way = 'Give every client and worker the same "temporal.dataConverter".';
  return {
    name,
    status: 'warning',
    message: `This configuration has ${own}, but these workers have ${theirs}: ${some(differing)}. ${way}`,
  };
}

/** `pollers` are the identities of the queue's workers. */
export async function checkNeighbours(temporal: TemporalAccess, config: Config, pollers: string[]): Promise<Check[]> {
  // Jobs run without the right to list workflows, so its lack is no fault.
  const found = await survey(temporal).catch(() => undefined);
  return [
    queueCheck(temporal.taskQueue, pollers, found?.foreignTypes ?? []),
    codecCheck(config, pollers, found?.unreadable),
  ];
}
