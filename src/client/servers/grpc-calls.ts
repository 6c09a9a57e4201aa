import type * as Sdk from '@temporalio/client';

type Interceptor = ReturnType<typeof Sdk.makeGrpcRetryInterceptor>;
type Call = ReturnType<Parameters<Interceptor>[1]>;

const CANCELLED = 1;

/**
 * The calls of one connection, retried by the SDK's policy. The SDK's own retries outlive `close`: their timers then throw
 * "Channel has been shut down" where nobody can catch it. So here the waiting between attempts can be cut short.
 */
class Calls {
  /** How to cut short each attempt, or the wait after it. */
  private readonly cuts = new Set<() => void>();
  private readonly pending = new Set<Promise<void>>();
  private isEnded = false;

  constructor(private readonly sdk: Pick<typeof Sdk, 'makeGrpcRetryInterceptor' | 'defaultGrpcRetryOptions'>) {}

  readonly interceptor: Interceptor = (options, nextCall) => {
    const policy = this.sdk.defaultGrpcRetryOptions();
    let attempts = 0;
    let isRetried = false;
    let settle: () => void;
    const settled = new Promise<void>((resolve) => (settle = resolve));

    const attempt: typeof nextCall = (callOptions) => {
      const call = nextCall(callOptions);
      const number = ++attempts;
      this.pending.add(settled);
      return this.watched(call, (status) => {
        isRetried = !this.isEnded && policy.retryableDecider(number, status);
        if (isRetried) return policy.delayFunction(number, status);
        this.pending.delete(settled);
        settle();
        return undefined;
      });
    };
    const retrying = this.sdk.makeGrpcRetryInterceptor({ delayFunction: () => 0, retryableDecider: () => isRetried });
    return retrying(options, attempt);
  };

  /** Fails every call that is under way, and resolves when none is. The connection can then be closed. */
  async end(): Promise<void> {
    this.isEnded = true;
    for (const cut of this.cuts) cut();
    await Promise.all(this.pending);
  }

  /** Holds the status of an attempt back for as long as `delayAfter` says. */
  private watched(
    call: Call,
    delayAfter: (status: Parameters<Sdk.GrpcRetryOptions['delayFunction']>[1]) => number | undefined,
  ): Call {
    const start = call.start.bind(call);
    const cancel = (): void => call.cancelWithStatus(CANCELLED, 'The towpath client has been closed.');
    call.start = (metadata, listener) => {
      this.cuts.add(cancel);
      start(metadata, {
        onReceiveMetadata: (received) => listener?.onReceiveMetadata?.(received),
        onReceiveMessage: (message) => listener?.onReceiveMessage?.(message),
        onReceiveStatus: (status) => {
          this.cuts.delete(cancel);
          const delay = delayAfter(status);
          if (delay === undefined) return listener?.onReceiveStatus?.(status);
          const deliver = (): void => {
            clearTimeout(timer);
            this.cuts.delete(deliver);
            listener?.onReceiveStatus?.(status);
          };
          const timer = setTimeout(deliver, delay);
          this.cuts.add(deliver);
        },
      });
      if (this.isEnded) cancel();
    };
    return call;
  }
}

/** A connection whose `close` fails the calls that are under way, and leaves none of them behind. */
export function lazyConnection(sdk: typeof Sdk, options: Sdk.ConnectionOptions): Sdk.Connection {
  const calls = new Calls(sdk);
  const connection = sdk.Connection.lazy({ ...options, interceptors: [calls.interceptor] });
  const close = connection.close.bind(connection);
  return Object.assign(connection, { close: () => calls.end().then(close) });
}
