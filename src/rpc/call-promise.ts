/** What a promise asks of its call, and tells it about how it is used. */
interface PromisedCall {
  resolve: (value: unknown) => void;
  reject: (reason: unknown) => void;
  awaited(): void;
  iterate(): AsyncIterableIterator<unknown>;
  forward(): void;
  mayForward(): void;
  quieten(): void;
}

/** The call whose promise is being made. One executor for all spares each call a closure. */
let making: PromisedCall | undefined;

function keepResolvers(resolve: (value: unknown) => void, reject: (reason: unknown) => void): void {
  (making as PromisedCall).resolve = resolve;
  (making as PromisedCall).reject = reject;
  making = undefined;
}

/** What a call returns: a real promise that is also an async iterable. */
export class CallPromise extends Promise<unknown> implements AsyncIterable<unknown> {
  private readonly call: PromisedCall;

  constructor(call: PromisedCall) {
    making = call;
    super(keepResolvers);
    this.call = call;
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<unknown> {
    return this.call.iterate();
  }

  /** An async function that returns this promise calls `then` with two functions, which `await` does not. It is given the stream. */
  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<A = unknown, B = never>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    if (onValue && onError) this.call.mayForward();
    return super.then(onValue, onError);
  }

  /** For a handler that returns another call: makes that resolve to its items if it is a stream. */
  static forward(promise: CallPromise): void {
    promise.call.forward();
  }

  static quieten(promise: CallPromise): void {
    promise.call.quieten();
  }

  static {
    // `await` and `then` both read `constructor`. That is the only sign that a stream was awaited by mistake and should
    // be ended, and answering `Promise` spares `await` the two extra turns that it spends on a subclass.
    Object.defineProperty(CallPromise.prototype, 'constructor', {
      get(this: object) {
        if (this instanceof CallPromise && this.call) this.call.awaited();
        return Promise;
      },
    });
  }
}
