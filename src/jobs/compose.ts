// The chunk loop knows one reader and one writer. Groups, destinations and totals are made out of those two contracts.
import type { StepContext } from './context.js';
import { checkDestinations, fanOut } from './destinations/fan-out.js';
import { grouping } from './groups/grouping-reader.js';
import type { Reader } from './reader.js';
import { assertSplittable, type ChunkStepDefinition, provide } from './step.js';
import { totalling } from './totals/totalling-writer.js';
import type { Writer } from './writer.js';

export async function readerOf(step: ChunkStepDefinition, context: StepContext): Promise<Reader<unknown>> {
  const reader = await provide(step.reader, context, 'reader');
  if (step.lanes !== undefined) assertSplittable(`Step "${step.name}"`, reader, []);
  return step.groupKey ? grouping(reader, step.groupKey) : reader;
}

export async function writerOf(step: ChunkStepDefinition, context: StepContext): Promise<Writer<unknown>> {
  const destinations = [];
  for (const { writer, pick } of step.destinations)
    destinations.push({ writer: await provide(writer, context, 'writer'), pick });
  const writers = destinations.map(({ writer }) => writer);
  checkDestinations(`Step "${step.name}"`, writers);
  if (step.lanes !== undefined) assertSplittable(`Step "${step.name}"`, undefined, writers);
  const writer = destinations.length === 1 && !destinations[0]!.pick ? writers[0]! : fanOut(destinations);
  return step.totals ? totalling(writer, step.totals) : writer;
}

/** The step with each of its writers changed. */
export function mapWriters(
  step: ChunkStepDefinition,
  change: (writer: Writer<unknown>) => Writer<unknown>,
): ChunkStepDefinition {
  const destinations = step.destinations.map(({ writer, pick }) => ({
    writer: async (context: StepContext) => change(await provide(writer, context, 'writer')),
    pick,
  }));
  return { ...step, destinations };
}
