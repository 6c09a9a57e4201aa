import { Context } from '@temporalio/activity';
import type { Counts, JobResult } from '../jobs/result.js';

type Tags = { job: string; step: string };

/** The names are part of the public API: see docs/metrics.md. */
export function countChunk(tags: Tags, counts: Counts, milliseconds: number): void {
  const meter = Context.current().metricMeter.withTags(tags);
  meter.createCounter('towpath_records_read').add(counts.itemsRead);
  meter.createCounter('towpath_records_written').add(counts.itemsWritten);
  meter.createCounter('towpath_records_filtered').add(counts.itemsFiltered);
  meter.createCounter('towpath_records_skipped').add(counts.errorsSkipped);
  meter.createHistogram('towpath_chunk_duration', 'int', 'milliseconds').record(Math.max(0, milliseconds));
}

export function countRetry(tags: Tags): void {
  Context.current().metricMeter.createCounter('towpath_retries').add(1, tags);
}

export function countJob({ name, status }: JobResult, milliseconds: number): void {
  Context.current()
    .metricMeter.createHistogram('towpath_job_duration', 'int', 'milliseconds')
    .record(Math.max(0, milliseconds), { job: name, status });
}
