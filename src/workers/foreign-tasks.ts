// Tasks that a worker is handed and cannot run: another application's, or ones that it lacks the codec for.
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import type { InjectedSinks } from '@temporalio/worker';
import type { Activities } from '../workflows/activity-contract.js';
import type { TemporalAccess } from '../client/backend.js';
import type { OnUnreadable } from '../client/converter.js';
import { describeWorkflow } from '../client/liveness.js';
import type { Logger } from '../jobs/context.js';
import type { ForeignSinks } from '../workflows/dispatch.js';
import { BACKFILL, SCHEDULED_RUN, WATCH_INBOX } from '../workflows/schedule-contract.js';

type Activity = (input: unknown) => Promise<unknown>;

const PATIENCE = 5000;
/** In place of the activity's own backoff, which is meant for real failures. */
const RETRY_DELAY = 250;

/** Another application may have an activity of the same name. */
function isOwnCall(name: string, input: unknown): boolean {
  return ['prepareScheduledRun', 'reschedule', 'lookAtInbox', 'prepareFileRun'].includes(name)
    ? [SCHEDULED_RUN, BACKFILL, WATCH_INBOX].includes(Context.current().info.workflowType ?? '')
    : typeof (input as { requestId?: unknown } | null | undefined)?.requestId === 'string';
}

export class ForeignTasks {
  private readonly said = new Set<string>();

  constructor(
    private readonly temporal: TemporalAccess,
    private readonly log: Logger,
  ) {}

  readonly sinks: InjectedSinks<ForeignSinks> = {
    foreign: {
      workflow: { fn: ({ workflowType }) => this.sayShared(`workflow "${workflowType}"`), callDuringReplay: true },
    },
  };

  readonly onUnreadable: OnUnreadable = async (error, context) => {
    this.sayOnce('unreadable-payload', `${error.message} This worker leaves such tasks for another.`);
    if (context?.type === 'activity') await this.refund(context.workflowId, context.activityId);
  };

  /** towpath's activities, and a default for all others. */
  around(activities: Activities): Record<string, Activity> {
    const guarded = (Object.entries(activities) as [string, Activity][]).map(([name, run]): [string, Activity] => [
      name,
      (input) => (isOwnCall(name, input) ? run(input) : this.handBack()),
    ]);
    return { ...Object.fromEntries(guarded), default: () => this.handBack() };
  }

  private async handBack(): Promise<never> {
    const { activityType, activityId, workflowExecution } = Context.current().info;
    this.sayShared(`activity "${activityType}"`);
    await this.refund(workflowExecution?.workflowId, activityId);
    throw ApplicationFailure.create({
      type: 'NotFoundError',
      message: `A towpath worker took activity "${activityType}" from a shared task queue, and leaves it for another.`,
      nextRetryDelay: RETRY_DELAY,
    });
  }

  /** An activity can be handed back only by failing it, and that attempt may be its last. So it is allowed one more. */
  private async refund(workflowId: string | undefined, id: string | undefined): Promise<void> {
    if (!workflowId) return;
    const { client, namespace } = this.temporal;
    const raise = async (): Promise<void> => {
      const workflow = await describeWorkflow(this.temporal, workflowId);
      const allowed = workflow?.pendingActivities.find(({ activityId }) => activityId === id)?.maximumAttempts;
      if (!allowed) return;
      await client.workflowService.updateActivityOptions({
        namespace,
        execution: workflow.workflowExecutionInfo?.execution,
        id,
        identity: client.options.identity,
        activityOptions: { retryPolicy: { maximumAttempts: allowed + 1 } },
        updateMask: { paths: ['retry_policy.maximum_attempts'] },
      });
    };
    await client.withDeadline(Date.now() + PATIENCE, raise).catch((error: unknown) => {
      const message = 'An activity that this worker cannot run lost an attempt, since Temporal would not add one';
      this.sayOnce('attempt-lost', message, { workflowId, error });
    });
  }

  private sayShared(what: string): void {
    this.sayOnce(
      'shared-task-queue',
      `Task queue "${this.temporal.taskQueue}" is shared: ${what} is not towpath's, and is left for its own worker. ` +
        'That slows both sides. Give towpath a queue of its own, with "taskQueue" or TOWPATH_TASK_QUEUE.',
    );
  }

  private sayOnce(event: string, message: string, fields: object = {}): void {
    if (this.said.has(event)) return;
    this.said.add(event);
    this.log.warn(message, { event, ...fields });
  }
}
