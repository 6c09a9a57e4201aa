// The default export runs under any workflow type, so that a run's type can be its job's name.
export { dispatch as default } from './dispatch.js';
// No job can have these names.
export { backfill as 'towpath.backfill', scheduledRun as 'towpath.scheduledRun' } from './schedule.js';
export { watchInbox as 'towpath.watchInbox' } from './inbox.js';
export { checkStart as 'towpath.checkStart' } from './check.js';
