import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, JobHandle, JobResult } from '../../src/index.js';

/** Sees one job through, as a person would: runs it again after a stop or a termination. Any other end is a problem. */
export class Operator {
  /** The execution that is running, unless it has been asked to end. */
  handle: JobHandle | undefined;
  workflowId = '';
  result: JobResult | undefined;
  hasEnded = false;
  /** The executions that have ended, but for those whose workflow was terminated. */
  readonly ends: string[] = [];
  /** How the running execution may end, besides completing. */
  private excuse: string | undefined;

  constructor(
    private readonly client: Client,
    readonly job: string,
    private readonly onProblem: (problem: string) => void,
  ) {}

  async run(folder: string, maxSkips: number, signal: AbortSignal) {
    for (let surprises = 0; surprises < 3 && !this.result?.success;) {
      const handle = (this.handle = await this.start(folder, maxSkips, signal));
      this.workflowId = handle.workflowId;
      const { status, error, success } = (this.result = await handle.result());
      if (!success && (error?.type ?? status) !== this.excuse) {
        surprises++;
        this.onProblem(`${this.job}: execution ${handle.executionId} ${status} by itself. ${error?.message ?? ''}`);
      }
      if (this.excuse !== 'WorkflowLost') this.ends.push(`${handle.executionId} ${status}`);
      this.handle = this.excuse = undefined;
    }
    this.hasEnded = true;
  }

  /** Hands over the running execution, which may then end in this way. */
  excused(end: 'stopped' | 'WorkflowLost') {
    const handle = this.handle!;
    this.handle = undefined;
    this.excuse = end;
    return handle;
  }

  /** A start that meets an outage throws, and may have started the job all the same. */
  private async start(folder: string, maxSkips: number, signal: AbortSignal) {
    for (let running: string | undefined; ; await sleep(200, undefined, { signal })) {
      try {
        return await (running ? this.client.attach(running) : this.client.start(this.job, { folder }, { maxSkips }));
      } catch (error) {
        running ??= error.executionId;
      }
    }
  }
}
