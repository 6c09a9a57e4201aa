export { checkReader, type ReaderCheck } from './conformance/check-reader.js';
export { checkWriter, type WriterCheck } from './conformance/check-writer.js';
export { createTestEnvironment, type TestEnvironment, type TestEnvironmentOptions } from './environment.js';
export { replayHistory, type ReplayOptions } from './replay.js';
export type { TestRun, TestRunOptions, TestStepOptions } from './test-run.js';
