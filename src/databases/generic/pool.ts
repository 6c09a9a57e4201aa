import { ConnectionLostError } from '../errors.js';

const IDLE_TIMEOUT = 10_000;
const WAIT_TIMEOUT = 20_000;

export interface Pooled {
  readonly isAlive: boolean;
  /** One that rests does not keep the process alive. */
  rest(isResting: boolean): void;
  /** In an orderly way. Never throws. */
  close(): Promise<void>;
  /** At once, whatever it is doing. */
  destroy(): void;
}

export class Pool<C extends Pooled> {
  private readonly idle: { connection: C; timer: NodeJS.Timeout }[] = [];
  private readonly waiting: (() => void)[] = [];
  private size = 0;
  private isClosed = false;

  /** `grace` is how many milliseconds to wait for a busy connection before making another. */
  constructor(
    private readonly make: () => Promise<C>,
    private readonly max: number,
    private readonly grace = 0,
  ) {}

  async take(): Promise<C> {
    for (const began = performance.now(); ;) {
      if (this.isClosed) throw new ConnectionLostError('The database has been closed');
      const found = this.takeIdle();
      if (found) return found;
      const waited = performance.now() - began;
      const hasRoom = this.size < this.max;
      if (hasRoom && (this.size === 0 || waited >= this.grace)) return this.grow();
      if (waited >= WAIT_TIMEOUT)
        throw new ConnectionLostError(`The pool gave no connection within ${WAIT_TIMEOUT / 1000} s`);
      await this.change((hasRoom ? this.grace : WAIT_TIMEOUT) - waited);
    }
  }

  give(connection: C, keep: boolean): void {
    if (keep && connection.isAlive && !this.isClosed) {
      const timer = setTimeout(() => void this.closeIdle(connection), IDLE_TIMEOUT).unref();
      connection.rest(true);
      this.idle.push({ connection, timer });
    } else {
      this.size--;
      connection.destroy();
    }
    this.waiting.shift()?.();
  }

  /** What has cut one connection off has likely done so to those that lie here. */
  distrust(): void {
    for (let idle; (idle = this.takeIdle());) this.give(idle, false);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const wake of this.waiting.splice(0)) wake();
    // In turn, so that the last knows that it is.
    while (this.idle[0]) await this.closeIdle(this.idle[0].connection, true);
  }

  private takeIdle(): C | undefined {
    for (let idle; (idle = this.idle.pop()); this.size--) {
      clearTimeout(idle.timer);
      idle.connection.rest(false);
      if (idle.connection.isAlive) return idle.connection;
      idle.connection.destroy();
    }
    return undefined;
  }

  private closeIdle(connection: C, isAwaited = false): Promise<void> {
    const [idle] = this.idle.splice(
      this.idle.findIndex((each) => each.connection === connection),
      1,
    );
    clearTimeout(idle!.timer);
    this.size--;
    connection.rest(!isAwaited);
    return connection.close();
  }

  private async grow(): Promise<C> {
    this.size++;
    try {
      return await this.make();
    } catch (error) {
      this.size--;
      this.waiting.shift()?.();
      throw error;
    }
  }

  private change(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => resolve(clearTimeout(timer));
      const timer = setTimeout(() => resolve(void this.waiting.splice(this.waiting.indexOf(wake), 1)), milliseconds);
      this.waiting.push(wake);
    });
  }
}
