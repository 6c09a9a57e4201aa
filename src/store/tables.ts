import type { StoreKit } from '../databases/store-kit.js';
import type { Json } from '../jobs/json.js';
import type { Reject } from '../jobs/listeners.js';
import type { PlannedStep } from '../jobs/plan.js';
import type { ChunkReason } from '../jobs/reject-reason.js';
import type { Failure, PlacedFailure, JobResult, Summary } from '../jobs/result.js';
import type { ExecutionOptions } from '../jobs/run-options.js';

export type RunStatus = 'running' | JobResult['status'];

/** Drizzle parses a JSON string a second time, so any JSON value is stored inside an object. */
export type Boxed = { value?: Json };

/* eslint-disable @typescript-eslint/explicit-module-boundary-types -- Drizzle's table types cannot be written out */
/** The tables as queries see them. Keys and indexes are in each driver's migrations; docs/store.md explains each column. */
export function defineTables({ columns, now }: StoreKit, schema: string) {
  const { name, text, uuid, boolean, integer, bigint, identity, json, moment } = columns;
  const table = columns.tablesIn(schema);
  const count = (column: string) => bigint(column).notNull().default(0);
  const executionId = () => bigint('execution_id').notNull();
  const counts = () => ({
    itemsRead: count('items_read'),
    itemsWritten: count('items_written'),
    itemsFiltered: count('items_filtered'),
    errorsSkipped: count('errors_skipped'),
  });
  const attempts = () => ({ commits: count('commits'), rollbacks: count('rollbacks'), retries: count('retries') });
  const partitionKey = () => ({
    executionId: executionId(),
    step: name('step').notNull(),
    partition: integer('partition').notNull(),
  });

  return {
    jobs: table('jobs', {
      name: name('name').notNull(),
      createdAt: moment('created_at').notNull().default(now),
      lastRunAt: moment('last_run_at').notNull().default(now),
    }),
    instances: table('instances', {
      id: uuid('id').notNull(),
      job: name('job').notNull(),
      identity: name('identity').notNull(),
      params: json('params').$type<Json>().notNull(),
      dryRun: boolean('dry_run').notNull(),
      createdAt: moment('created_at').notNull().default(now),
      abandonedAt: moment('abandoned_at'),
      lastCompleted: json('last_completed').$type<Boxed>(),
    }),
    executions: table('executions', {
      id: identity('id'),
      instanceId: uuid('instance_id').notNull(),
      job: name('job').notNull(),
      requestId: name('request_id').notNull(),
      status: text('status').$type<RunStatus>().notNull(),
      params: json('params').$type<Json>().notNull(),
      options: json('options').$type<ExecutionOptions>().notNull(),
      plan: json('plan').$type<PlannedStep[]>().notNull(),
      temporal: text('temporal').notNull(),
      workflowId: text('workflow_id').notNull(),
      runId: text('run_id').notNull(),
      error: json('error').$type<PlacedFailure>(),
      startedAt: moment('started_at').notNull().default(now),
      endedAt: moment('ended_at'),
    }),
    /** Finds an execution by a parameter. */
    paramValues: table('param_values', { value: name('value').notNull(), executionId: executionId() }),
    stepExecutions: table('step_executions', {
      executionId: executionId(),
      step: name('step').notNull(),
      position: integer('position').notNull(),
      status: text('status').$type<RunStatus | 'bypassed'>().notNull(),
      /** False for a step that was passed over. */
      ran: boolean('ran').notNull(),
      ...counts(),
      ...attempts(),
      readBefore: count('read_before'),
      notes: json('notes').$type<string[]>().notNull().default([]),
      summary: json('summary').$type<Summary>().notNull().default({}),
      error: json('error').$type<PlacedFailure>(),
      startedAt: moment('started_at').notNull().default(now),
      endedAt: moment('ended_at'),
    }),
    steps: table('steps', {
      ...partitionKey(),
      chunk: count('chunk'),
      ...counts(),
      worker: text('worker').notNull(),
      startedAt: moment('started_at').notNull(),
      endedAt: moment('ended_at').notNull(),
      /** Of its partition so far. This and `reasons` are null where 0.1.0 wrote the row. */
      retries: bigint('retries'),
      reasons: json('reasons').$type<ChunkReason[]>(),
    }),
    stepExceptions: table('step_exceptions', {
      ...partitionKey(),
      chunk: count('chunk'),
      fatal: boolean('fatal').notNull(),
      ordinal: integer('ordinal').notNull(),
      phase: text('phase').$type<Reject['phase']>().notNull(),
      position: text('position').notNull(),
      line: bigint('line'),
      header: text('header'),
      record: text('record').notNull(),
      type: text('type').notNull(),
      message: text('message').notNull(),
      stack: text('stack'),
      /** Its place among its chunk's `reasons`. */
      reason: integer('reason'),
      createdAt: moment('created_at').notNull().default(now),
    }),
    /** The fence around audit rows that are written outside their chunk's transaction. */
    claims: table('claims', { ...partitionKey(), claim: count('claim') }),
    /** Partition 0 is the step's head: what its partitions share. The work is in partitions 1 and up. */
    checkpoints: table('checkpoints', {
      instanceId: uuid('instance_id').notNull(),
      ...partitionKey(),
      claim: count('claim'),
      closed: boolean('closed').notNull().default(false),
      state: text('state').$type<'open' | 'drained' | 'done' | 'bypassed'>().notNull(),
      spec: json('spec').$type<Boxed & { isEmpty?: true }>().notNull().default({}),
      cursor: json('cursor').$type<Boxed & { kind?: string }>().notNull().default({}),
      writerState: json('writer_state')
        .$type<Boxed & { kind?: string; effects?: string; finishes?: true }>()
        .notNull()
        .default({}),
      result: json('result').$type<Boxed & { summary?: Summary }>().notNull().default({}),
      ...counts(),
      ...attempts(),
      estimate: bigint('estimate'),
      notes: json('notes').$type<string[]>().notNull().default([]),
      /** The execution in which the step began from its start. Part of every idempotency key. */
      round: count('round'),
      afterFailure: boolean('after_failure').notNull().default(false),
      budgetUsed: count('budget_used'),
      failure: json('failure').$type<Failure>(),
      throttledUntil: moment('throttled_until'),
    }),
  };
}

export type Tables = ReturnType<typeof defineTables>;
export type Checkpoint = Tables['checkpoints']['$inferSelect'];
export type StepExecution = Tables['stepExecutions']['$inferSelect'];
