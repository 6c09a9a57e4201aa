import type { StandardSchemaV1 } from '@standard-schema/spec';
import { aName, knownOptions } from './checks.js';
import type { JobTypes, Schema } from './context.js';
import type { Duration } from './duration.js';
import { ConfigurationError } from './errors.js';
import { listenerList, type Listeners } from './listeners.js';
import { declaredParams } from './params.js';
import {
  type CronOptions,
  cronSchedule,
  everySchedule,
  onceSchedule,
  type RunOnceOptions,
  type ScheduleArguments,
  type ScheduleDefinition,
  type ScheduleOptions,
} from './schedule.js';
import type { StepDefinition } from './step.js';
import { buildStep } from './step-builder.js';
import type { CompleteStep, StepBuilder } from './step-stages.js';
import { didYouMean } from './suggest.js';

type AnyParams = Record<string, unknown>;
type OutputOf<Params> = Params extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<Params> : AnyParams;
type InputOf<Params> = Params extends StandardSchemaV1 ? StandardSchemaV1.InferInput<Params> : AnyParams;
type TypesOf<Params, Tables extends Schema> = { params: OutputOf<Params>; schema: Tables; results: unknown };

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
  /** Adds a step. Steps run in order, and the first failure ends the job. A resume finds its place by step name. */
  step<Name extends string, Result>(
    name: Name,
    build: (step: StepBuilder<J>) => CompleteStep<Result>,
  ): Job<Input, { params: J['params']; schema: J['schema']; results: J['results'] & Record<Name, Result> }>;
  /** Runs the job at set times: five fields as Unix cron reads them, or six, the second first, as Spring does. */
  cron(expression: string, ...options: ScheduleArguments<Input, CronOptions<Input>>): Job<Input, J>;
  /** Runs the job at once, and then this long after each run has ended, whichever workers come and go. */
  runEvery(interval: Duration, ...options: ScheduleArguments<Input, ScheduleOptions<Input>>): Job<Input, J>;
  /** Runs the job when a worker starts, and once for workers that start together. */
  runOnce(...options: ScheduleArguments<Input, RunOnceOptions<Input>>): Job<Input, J>;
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
    step(name, build) {
      aName(name, 'a step');
      if (definition.steps.some((step) => step.name === name)) {
        throw new ConfigurationError(`Job "${definition.name}" has two steps named "${name}". Rename one.`);
      }
      return jobOf({ ...definition, steps: [...definition.steps, buildStep(definition.name, name, build)] });
    },
  };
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
