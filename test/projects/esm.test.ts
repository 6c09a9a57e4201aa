import { test } from 'vitest';
import { useProject } from './project.js';
import { expectOnlyMisspelling, testCommonRows } from './rows.js';

const project = useProject('esm', 'npm', 'ts');

testCommonRows(project);

test('it compiles, but for a misspelt column', () => expectOnlyMisspelling(project));
