import { CancellationScope, setCurrentDetails, workflowInfo } from '@temporalio/workflow';
import type { PlannedStep } from '../jobs/plan.js';
import { describeProgress, jointProgress } from '../jobs/progress.js';
import type { Failure, Progress } from '../jobs/result.js';
import type { RunRequest } from '../jobs/run-options.js';
import type { JobState } from './contract.js';
import { failureOf } from './failure.js';

/** Temporal ends a run at 51,200 events or 50 MB. */
const MOST_EVENTS = 30_000;
const MOST_BYTES = 30 * 2 ** 20;

/** Names may hold underscores, which the Web UI would read as Markdown in details. It shows summaries as they are. */
export function literal(name: string): string {
  return name.replaceAll('_', '\\_');
}

/** One run's way through the plan: what the job's steps share. */
export class Walk {
  readonly requestId: string;
  slices = 0;
  /** How many tasklets and jobs are under way in a split. Unlike a chunk step, they cannot pause. */
  unpausable = 0;
  /** A job that a step ran was stopped by its own name. */
  hasStoppedChild = false;
  private hasGrownLong = false;
  private readonly dryRun: boolean;
  private readonly root = CancellationScope.current();
  private readonly shown = new Map<PlannedStep, Progress>();

  constructor(
    { requestId, options }: RunRequest,
    readonly state: JobState,
    readonly heartbeatTimeout: number,
  ) {
    this.requestId = requestId;
    this.dryRun = options.dryRun ?? false;
  }

  /** A limit is exact only on one lane, and a dry run's lanes would wait for each other's locks. */
  get hasOneLane(): boolean {
    return this.state.allowance !== undefined || this.dryRun;
  }

  get isStopping(): boolean {
    return this.root.consideredCancelled || this.hasStoppedChild || (this.state.allowance ?? Infinity) <= 0;
  }

  get progress(): Progress | null {
    return jointProgress([...this.shown.values()]) ?? null;
  }

  /** Whether to start no more slices in this run of the workflow. */
  shouldPause(): boolean {
    const { continueAsNewSuggested, historyLength, historySize } = workflowInfo();
    const isDue = continueAsNewSuggested || this.slices >= (this.state.opened.slicesPerRun ?? Infinity);
    // A paused step would stand idle until those that cannot pause have ended, so that is put off while it can be.
    this.hasGrownLong ||= (isDue && this.unpausable === 0) || historyLength > MOST_EVENTS || historySize > MOST_BYTES;
    return this.isStopping || this.hasGrownLong;
  }

  /** Whether a step runs, given how the job has gone so far. */
  wants(step: PlannedStep): boolean {
    return !this.state.failure || step.always;
  }

  fail(error: unknown): Failure {
    this.state.stepFailure = failureOf(error);
    this.state.failure ??= this.state.stepFailure;
    return this.state.stepFailure;
  }

  /** For the progress query and the Web UI. */
  show(step: PlannedStep, progress: Progress): void {
    const { plan } = this.state.opened;
    for (const other of this.shown.keys()) {
      if (step.split === undefined || other.split !== step.split) this.shown.delete(other);
    }
    this.shown.set(step, progress);
    const lines = [...this.shown].map(([each, progress]) => {
      const place = `Step ${plan.indexOf(each) + 1} of ${plan.length}, **${literal(each.name)}**`;
      return each.kind === 'chunk' ? `${place}: ${describeProgress(progress)}` : place;
    });
    setCurrentDetails(lines.join('\n\n'));
  }
}
