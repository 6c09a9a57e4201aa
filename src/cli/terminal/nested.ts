interface Step<Self> {
  name: string;
  errorsSkipped: number;
  child?: { job: string; executionId: string; status: string; steps: Self[] };
}

interface Run<S> {
  executionId: string;
  status: string;
  steps: S[];
}

/** A run's steps, each followed by those of the job that it ran, which are named `step/its own`. `run` is whose it is. */
export function allSteps<S extends Step<S>>(run: Run<S>, prefix = ''): (S & { run: Run<S> })[] {
  return run.steps.flatMap((step) => {
    const name = prefix + step.name;
    return [{ ...step, name, run }, ...(step.child ? allSteps(step.child, `${name}/`) : [])];
  });
}

/** A step's name in a table, with the way to the job that it ran. */
export function stepLabel({ name, child }: Step<unknown>): string {
  return child ? `${name} (job ${child.job}, execution ${child.executionId})` : name;
}

/** The executions that have skipped records, this one or those within it. */
export function withSkips<S extends Step<S>>(run: Run<S>): string[] {
  return [...new Set(allSteps(run).flatMap((step) => (step.errorsSkipped > 0 ? step.run.executionId : [])))];
}
