// Prints "N passed, N failed" from Vitest's JSON report, and fails unless every test ran and none failed.
import { existsSync, readFileSync } from 'node:fs';

const file = process.argv[2];
if (!existsSync(file)) console.error('The test runner wrote no report.');
const report = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
const { numPassedTests: passed = 0, numFailedTests = 0, testResults = [] } = report;
// A file that does not load, or whose hook fails, has no failed test of its own.
const brokenFiles = testResults.filter(
  ({ status, assertionResults }) => status === 'failed' && !assertionResults.some((test) => test.status === 'failed'),
);
// The tests that a failed hook kept from running are counted with their file.
const passedOver = testResults
  .filter((result) => !brokenFiles.includes(result))
  .flatMap(({ assertionResults }) => assertionResults.filter(({ status }) => !['passed', 'failed'].includes(status)));
for (const { fullName } of passedOver) console.error(`Passed over, which counts as failed: ${fullName}`);
const failed = numFailedTests + brokenFiles.length + passedOver.length;
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = passed > 0 && failed === 0 ? 0 : 1;
