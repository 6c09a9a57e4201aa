// The default export runs under any workflow type, so that a run's type can be its job's name.
export { runJob as default } from './job.js';
