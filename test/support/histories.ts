// Recorded histories. RECORD=1 writes those that are missing; one that exists is never written again.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { Worker } from '@temporalio/worker';
import { expect } from 'vitest';
import { historyFromJson, historyToJson } from '../../src/testing/history-json.js';

export const HISTORIES = new URL('../fixtures/histories/', import.meta.url);

export function recordHistory(name: string, history) {
  const file = new URL(`${name}.json`, HISTORIES);
  if (!process.env.RECORD || existsSync(file)) return;
  const anonymous = (key, value) =>
    key === 'stackTrace' ? undefined : typeof value === 'string' ? value.replaceAll(`@${hostname()}`, '@host') : value;
  mkdirSync(new URL('.', file), { recursive: true });
  writeFileSync(file, `${JSON.stringify(JSON.parse(historyToJson(history)), anonymous)}\n`);
}

/** Replays a folder of them, which holds at least `least`, and the `live` ones. */
export async function expectReplay(options, folder: string, least: number, live = []) {
  const recorded = readdirSync(new URL(folder, HISTORIES))
    .filter((file) => file.endsWith('.json'))
    .map((file) => ({
      workflowId: file,
      history: historyFromJson(JSON.parse(readFileSync(new URL(folder + file, HISTORIES), 'utf8'))),
    }));
  expect(recorded.length).toBeGreaterThanOrEqual(least);
  const errors = [];
  for await (const { workflowId, error } of Worker.runReplayHistories(options, [...live, ...recorded]))
    errors.push(error && `${workflowId}: ${error.message}`);
  expect(errors).toEqual(Array(live.length + recorded.length).fill(undefined));
}
