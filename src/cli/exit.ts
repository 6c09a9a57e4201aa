import { ConfigurationError, RefusalError } from '../jobs/errors.js';

export const EXIT = { completed: 0, failed: 1, wrongCall: 2, refused: 3, stopped: 130 } as const;

export function exitStatusOf(error: unknown): number {
  if (error instanceof RefusalError) return EXIT.refused;
  return error instanceof ConfigurationError ? EXIT.wrongCall : EXIT.failed;
}
