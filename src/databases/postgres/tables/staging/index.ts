import type { Staging } from '../../../tables/staging-contract.js';
import { keyStage } from './key-stage.js';
import { rowStage } from './row-stage.js';
import { listStages } from './stage-table.js';

export const staging: Staging = { forRows: rowStage, forKeys: keyStage, list: listStages };
