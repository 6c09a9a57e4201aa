// npx towpath run open-bank --config examples/accrue-interest/towpath.config.ts
// npx towpath run accrue-interest date=2026-01-31 --config examples/accrue-interest/towpath.config.ts
import { defineConfig } from 'towpath';
import { accrueInterest } from './accrue.js';
import { openBank } from './open-bank.js';

export default defineConfig({ jobs: [openBank, accrueInterest] });
