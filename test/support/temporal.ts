import { inject } from 'vitest';

/** `host:port` of the Temporal server that all tests share. Keep apart by task queue and job name. */
export const temporalAddress = (): string => inject('temporalAddress');

/** The path of the `temporal` binary. */
export const temporalBinary = (): string => inject('temporalBinary');
