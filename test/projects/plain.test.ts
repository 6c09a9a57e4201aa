import { useProject } from './project.js';
import { testCommonRows } from './rows.js';

testCommonRows(useProject('plain', 'npm', 'js'));
