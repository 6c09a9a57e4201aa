import type { Part } from '../../store-kit.js';

/**
 * Each part's migrations, in order: the first is version 1. `s` is the quoted name of the schema.
 * A released migration never changes. Add another, and a test that opens what the release before it stored.
 */
export const MIGRATIONS: Record<Part, ((s: string) => string)[]> = {
  audit: [
    (s: string): string => `
create table ${s}.jobs (
  name text primary key,
  created_at timestamptz not null default now(),
  last_run_at timestamptz not null default now()
);
create table ${s}.instances (
  id uuid primary key,
  job text not null references ${s}.jobs,
  identity text not null,
  params json not null,
  dry_run boolean not null,
  created_at timestamptz not null default now(),
  abandoned_at timestamptz
);
create index on ${s}.instances (job, identity, created_at);
create table ${s}.executions (
  id bigint generated always as identity primary key,
  instance_id uuid not null references ${s}.instances on delete cascade,
  job text not null,
  request_id text not null unique,
  status text not null,
  params json not null,
  options json not null,
  plan json not null,
  temporal text not null,
  workflow_id text not null,
  run_id text not null,
  error json,
  started_at timestamptz not null default now(),
  ended_at timestamptz
);
create index on ${s}.executions (instance_id, id);
create index on ${s}.executions (job, id);
create index on ${s}.executions (id) where status = 'running';
create table ${s}.step_executions (
  execution_id bigint not null references ${s}.executions on delete cascade,
  step text not null,
  position integer not null,
  status text not null,
  ran boolean not null,
  items_read bigint not null default 0,
  items_written bigint not null default 0,
  items_filtered bigint not null default 0,
  errors_skipped bigint not null default 0,
  commits bigint not null default 0,
  rollbacks bigint not null default 0,
  retries bigint not null default 0,
  read_before bigint not null default 0,
  notes json not null default '[]',
  error json,
  started_at timestamptz not null default now(),
  ended_at timestamptz,
  primary key (execution_id, step)
);
create table ${s}.steps (
  execution_id bigint not null references ${s}.executions on delete cascade,
  step text not null,
  partition integer not null,
  chunk bigint not null,
  items_read bigint not null,
  items_written bigint not null,
  items_filtered bigint not null,
  errors_skipped bigint not null,
  worker text not null,
  started_at timestamptz not null,
  ended_at timestamptz not null,
  primary key (execution_id, step, partition, chunk)
);
create table ${s}.step_exceptions (
  execution_id bigint not null references ${s}.executions on delete cascade,
  step text not null,
  partition integer not null,
  chunk bigint not null,
  fatal boolean not null,
  ordinal integer not null,
  phase text not null,
  position text not null,
  line bigint,
  header text,
  record text not null,
  type text not null,
  message text not null,
  stack text,
  created_at timestamptz not null default now(),
  primary key (execution_id, step, partition, chunk, ordinal, fatal)
);
create table ${s}.claims (
  execution_id bigint not null references ${s}.executions on delete cascade,
  step text not null,
  partition integer not null,
  claim bigint not null,
  primary key (execution_id, step, partition)
);`,
    (s: string): string => `
alter table ${s}.step_executions add column summary json not null default '{}';
alter table ${s}.instances add column last_completed json;
create index on ${s}.executions (job, ended_at) where status = 'completed';
create index on ${s}.executions (status, id);
create index on ${s}.executions (started_at);
alter table ${s}.steps add column retries bigint, add column reasons json;
alter table ${s}.step_exceptions add column reason integer;
create index on ${s}.step_exceptions (execution_id) where fatal;
create table ${s}.param_values (
  value text not null,
  execution_id bigint not null references ${s}.executions on delete cascade,
  primary key (value, execution_id)
);
create index on ${s}.param_values (execution_id);
insert into ${s}.param_values
select distinct left(spelling, 100), id from ${s}.executions,
  json_each_text(case when strpos(params::text, chr(92) || 'u') = 0 then params else '{}' end) param,
  unnest(array[param.value, regexp_replace(param.value, '^.*/', '')]) spelling
where spelling <> '';`,
  ],
  checkpoints: [
    (s: string): string => `
create table ${s}.checkpoints (
  instance_id uuid not null,
  execution_id bigint not null,
  step text not null,
  partition integer not null,
  claim bigint not null default 0,
  closed boolean not null default false,
  state text not null,
  spec json not null default '{}',
  cursor json not null default '{}',
  writer_state json not null default '{}',
  result json not null default '{}',
  items_read bigint not null default 0,
  items_written bigint not null default 0,
  items_filtered bigint not null default 0,
  errors_skipped bigint not null default 0,
  commits bigint not null default 0,
  rollbacks bigint not null default 0,
  retries bigint not null default 0,
  estimate bigint,
  notes json not null default '[]',
  round bigint not null default 0,
  after_failure boolean not null default false,
  budget_used bigint not null default 0,
  failure json,
  throttled_until timestamptz,
  primary key (instance_id, step, partition),
  constraint every_record_accounted_for check (items_read = items_written + items_filtered + errors_skipped)
);`,
  ],
};
