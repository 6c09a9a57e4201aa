import { spawnSync } from 'node:child_process';

/** Where pip is present, has Temporal fetched through it: that download is checked against a hash in our source. */
export function preferPip() {
  if (process.env.TOWPATH_TEMPORAL_SOURCE !== undefined) return;
  const probe = 'import importlib.util, sys; sys.exit(not importlib.util.find_spec("pip"))';
  if (spawnSync('python3', ['-c', probe]).status === 0) process.env.TOWPATH_TEMPORAL_SOURCE = 'pip';
}
