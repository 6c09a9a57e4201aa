import { isDeepStrictEqual } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { aName, knownOptions } from './checks.js';
import type { JobTypes, Schema } from './context.js';
import type { Duration } from './duration.js';
import { ConfigurationError } from './errors.js';
import { isPlainObject } from './json.js';
import { listenerList, type Listeners } from './listeners.js';
import { declaredParams } from './params.js';
import {
  type CronOptions,
  cronSchedule,
  everySchedule,
  inboxSchedule,
  onceSchedule,
  type OnFileOptions,
  type RunOnceOptions,
  type ScheduleArguments,
  type ScheduleDefinition,
  type ScheduleOptions,
} from './schedule.js';
import type { JobStepDefinition, StepDefinition } from './step.js';
import { buildStep } from './step-builder.js';
import type { CompleteStep, StepBuilder } from './step-stages.js';
import { didYouMean } from './suggest.js';

type AnyParams = Record<string, unknown>;
type OutputOf<Params> = Params extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<Params> : AnyParams;
type InputOf<Params> = Params extends StandardSchemaV1 ? StandardSchemaV1.InferInput<Params> : AnyParams;
type TypesOf<Params, Tables extends Schema> = { params: OutputOf<Params>; schema: Tables; results: unknown };
type ResultsOf<Steps extends Record<string, (step: never) => CompleteStep<unknown>>> = {
  [Name in keyof Steps]: ReturnType<Steps[Name]>['~result'];
};

/** The options of `defineJob`. */
export interface JobOptions<Params extends StandardSchemaV1 | undefined, Tables extends Schema> {
  /** Any Standard Schema for an object. Parameters are stored, and shown in Temporal: keep secrets in `services`. */
  params?: Params;
  /** Parameters that play no part in telling one instance from another. */
  nonIdentifying?: readonly (keyof OutputOf<Params> & string)[];
  /** Lets a completed instance's parameters begin a new one. */
  repeatable?: boolean;
  /** `false` refuses to resume a failed or stopped instance. Default: `true`. */
  restartable?: boolean;
  /** Your Drizzle tables and relations, for a typed `ctx.db.query`. */
  schema?: Tables;
  listeners?: Listeners<NoInfer<TypesOf<Params, Tables>>> | readonly Listeners<NoInfer<TypesOf<Params, Tables>>>[];
}

/** @internal */
export interface JobDefinition {
  name: string;
  params: StandardSchemaV1 | undefined;
  nonIdentifying: readonly string[];
  repeatable: boolean;
  restartable: boolean;
  schema: Schema | undefined;
  listeners: readonly Listeners[];
  steps: readonly StepDefinition[];
  schedules: readonly ScheduleDefinition[];
}

/** A job with any parameters and steps: what a configuration lists and a client runs. */
export interface AnyJob<Input = unknown> {
  readonly name: string;
  /** Carries the type of the parameters only. */
  readonly '~input'?: Input;
  /** @internal */
  readonly definition: JobDefinition;
}

/** A job's definition. It never changes: each method returns a new one. */
export interface Job<Input, J extends JobTypes> extends AnyJob<Input> {
  /** Carries the type of the results only. */
  readonly '~results'?: J['results'];
  /** Adds a step. Steps run in order, and the first failure ends the job. A resume finds its place by step name. */
  step<Name extends string, Result>(
    name: Name,
    build: (step: StepBuilder<J>) => CompleteStep<Result>,
  ): Job<Input, { params: J['params']; schema: J['schema']; results: J['results'] & Record<Name, Result> }>;
  /**
   * Adds steps that run at once, by name. The job goes on when all have completed. The first failure stops the others,
   * but for those marked `always`, and a resume runs the unfinished.
   */
  split<Steps extends Record<string, (step: StepBuilder<J>) => CompleteStep<unknown>>>(
    steps: Steps,
  ): Job<Input, { params: J['params']; schema: J['schema']; results: J['results'] & ResultsOf<Steps> }>;
  /** Runs the job at set times: five fields as Unix cron reads them, or six, the second first, as Spring does. */
  cron(expression: string, ...options: ScheduleArguments<Input, CronOptions<Input>>): Job<Input, J>;
  /** Runs the job at once, and then this long after each run has ended, whichever workers come and go. */
  runEvery(interval: Duration, ...options: ScheduleArguments<Input, ScheduleOptions<Input>>): Job<Input, J>;
  /** Runs the job when a worker starts, and once for workers that start together. */
  runOnce(...options: ScheduleArguments<Input, RunOnceOptions<Input>>): Job<Input, J>;
  /**
   * Runs the job once for each file that comes to match a path or pattern, local or remote, when the file has stopped
   * growing. Files run one at a time, the oldest first, and one that fails does not hold up the next.
   */
  onFile(
    pattern: string,
    ...options: { file: string } extends Input
      ? [options?: OnFileOptions<Input>]
      : [options: OnFileOptions<Input> & Required<Pick<OnFileOptions<Input>, 'params'>>]
  ): Job<Input, J>;
}

function jobOf<Input, J extends JobTypes>(definition: JobDefinition): Job<Input, J> {
  const scheduled = (schedule: ScheduleDefinition): Job<Input, J> =>
    jobOf({ ...definition, schedules: [...definition.schedules, schedule] });
  return {
    name: definition.name,
    definition,
    cron: (expression, ...[options]) => scheduled(cronSchedule(definition, expression, options)),
    runEvery: (interval, ...[options]) => scheduled(everySchedule(definition, interval, options)),
    runOnce: (...[options]) => scheduled(onceSchedule(definition, options)),
    onFile: (pattern, ...[options]) => scheduled(inboxSchedule(definition, pattern, options)),
    step: (name, build) => jobOf(withStep(definition, name, build)),
    split(steps) {
      if (!isPlainObject(steps) || Object.keys(steps).length === 0) {
        throw new ConfigurationError(
          `Job "${definition.name}": split() takes steps by name, as in { a: (step) => …, b: (step) => … }.`,
        );
      }
      const split = definition.steps.length;
      return jobOf(Object.entries(steps).reduce((job, [name, build]) => withStep(job, name, build, split), definition));
    },
  };
}

function withStep(job: JobDefinition, name: string, build: (step: never) => unknown, split?: number): JobDefinition {
  aName(name, 'a step');
  if (job.steps.some((step) => step.name === name)) {
    throw new ConfigurationError(`Job "${job.name}" has two steps named "${name}". Rename one.`);
  }
  const step = { ...buildStep(job.name, name, build), ...(split !== undefined && { split }) };
  if (step.kind === 'job') assertNestable(job, step);
  return { ...job, steps: [...job.steps, step] };
}

function assertNestable(parent: JobDefinition, step: JobStepDefinition): void {
  const child = childOf(step);
  const where = `Step "${step.name}" of job "${parent.name}" runs job "${child.name}"`;
  if (familyOf(child).some(({ name }) => name === parent.name))
    throw new ConfigurationError(`${where}, which would put a job inside another of the same name. Rename one.`);
  const isTwin = (other: StepDefinition): boolean =>
    other.kind === 'job' &&
    other.split === step.split &&
    other.job.name === child.name &&
    typeof step.params !== 'function' &&
    isDeepStrictEqual(other.params, step.params);
  const twin = step.split !== undefined && parent.steps.find(isTwin);
  if (twin) {
    throw new ConfigurationError(
      `${where} beside step "${twin.name}" with the same parameters, and only one such run can go at a time. ` +
        'Give them different parameters, or put one after the other.',
    );
  }
}

/** @internal */
export function childOf(step: JobStepDefinition): JobDefinition {
  return runnable(step.job as AnyJob);
}

/** @internal A job, and all those that its steps run, at any depth. */
export function familyOf(job: JobDefinition): JobDefinition[] {
  return [job, ...job.steps.flatMap((step) => (step.kind === 'job' ? familyOf(childOf(step)) : []))];
}

/** Begins a job's definition. Whatever is wrong with it throws a `ConfigurationError` here, before anything runs. */
export function defineJob<
  Params extends StandardSchemaV1 | undefined = undefined,
  Tables extends Schema = Record<string, never>,
>(name: string, options: JobOptions<Params, Tables> = {}): Job<InputOf<Params>, TypesOf<Params, Tables>> {
  const where = `Job "${aName(name, 'a job')}"`;
  if (/^(__|towpath\.)/.test(name)) {
    throw new ConfigurationError(`${where} needs another name: those that begin with "__" or "towpath." are reserved.`);
  }
  knownOptions(options, ['params', 'nonIdentifying', 'repeatable', 'restartable', 'schema', 'listeners'], where);
  const { params, nonIdentifying = [], repeatable = false, restartable = true, schema } = options;
  if (params !== undefined && !params['~standard']) {
    throw new ConfigurationError(`${where}: params must be a Standard Schema, such as z.object({ file: z.string() }).`);
  }
  const declared = params && declaredParams(params);
  const unknown = declared && nonIdentifying.find((key) => !declared.includes(key));
  if (declared && unknown !== undefined) {
    throw new ConfigurationError(
      `${where}: nonIdentifying lists "${unknown}", which is no parameter.${didYouMean(unknown, declared)}`,
    );
  }
  const listeners = listenerList(options.listeners, where);
  return jobOf({ name, params, nonIdentifying, repeatable, restartable, schema, listeners, steps: [], schedules: [] });
}

/** @internal The definition of a job that is fit to run. */
export function runnable(job: AnyJob): JobDefinition {
  const definition = (job as Partial<AnyJob> | undefined)?.definition;
  if (!definition)
    throw new ConfigurationError('Something that is not a job was given as one. Make it with defineJob().');
  if (definition.steps.length === 0) {
    throw new ConfigurationError(
      `Job "${job.name}" has no steps. Add one with .step(), and use the job that it returns.`,
    );
  }
  return definition;
}
