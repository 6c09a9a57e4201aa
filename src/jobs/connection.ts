/** @internal The chunk's transaction, as our own readers and writers see it. Each driver adds its way to run statements. */
export interface Connection {
  /** Names the driver, such as `postgres`. */
  readonly dialect: string;
  /** Runs `work` under a savepoint: if it throws, all that it wrote is undone and the transaction goes on. */
  attempt<T>(work: () => Promise<T>): Promise<T>;
}
