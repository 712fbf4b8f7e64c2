import { type Deferred, deferred, ignore, quiet } from '../src/channel/promises.ts';
import { isStream, openSource, type StreamSource } from '../src/rpc/stream-source.ts';

/** Makes a call for each item, no more than `window` ahead of the reader, and gives the results in the items' order. */
export function mapInOrder<Item, Result>(
  items: Iterable<Item> | AsyncIterable<Item>,
  call: (item: Item, index: number) => Result,
  window: number,
  pool: { readonly maxOpen: number; readonly isFull: boolean; waitForRoom(): Promise<void> },
): AsyncGenerator<Awaited<Result>, void, undefined> {
  const source = isStream(items) ? openSource(items) : sourceOf(items as Iterable<Item>);
  const results: Promise<Awaited<Result>>[] = [];
  let isFed = false;
  let isLeft = false;
  /** What the reader waits for while there are no results, or the feeder while there are too many. */
  let change: Deferred | undefined;
  const nextChange = (): Promise<void> => {
    change ??= deferred();
    return change.promise;
  };
  const changed = (): void => {
    change?.resolve();
    change = undefined;
  };
  // The pool cannot count these by itself, since `call` or an interceptor may wait for something before it makes the task.
  let open = 0;
  const settled = (): void => {
    if (open-- === pool.maxOpen) changed();
  };

  // It runs beside the reader, so that a result does not wait for a slow source's next item.
  async function feed(): Promise<void> {
    for (let index = 0; ; index++) {
      while ((results.length >= window || open >= pool.maxOpen) && !isLeft) await nextChange();
      if (isLeft) return;
      const { done, value } = await source.next();
      isFed = done === true;
      while (!done && pool.isFull && !isLeft) await pool.waitForRoom();
      if (done || isLeft) return;
      const result = Promise.resolve(call(value as Item, index));
      open++;
      result.then(settled, settled);
      results.push(result);
      changed();
    }
  }

  function leave(): void {
    // Not awaited, since a generator that is waiting for its next item would hold it up.
    if (!isFed && !isLeft) source.stop().catch(ignore);
    isLeft = true;
    changed();
  }

  async function* read(): AsyncGenerator<Awaited<Result>, void, undefined> {
    let isFeeding = true;
    feed()
      .catch((error) => results.push(quiet(Promise.reject(error))))
      .then(() => {
        isFeeding = false;
        changed();
      });
    try {
      while ((isFeeding || results.length > 0) && !isLeft) {
        if (results.length === 0) {
          await nextChange();
          continue;
        }
        const result = await results[0];
        results.shift();
        changed();
        yield result;
      }
    } finally {
      leave();
    }
  }

  // A generator does not notice that it is left before its first `next`, or while one is pending.
  const reader = read();
  const leaving =
    <Value, Answer>(end: (value: Value) => Answer) =>
    (value: Value): Answer => {
      leave();
      return end.call(reader, value);
    };
  return Object.assign(reader, { return: leaving(reader.return), throw: leaving(reader.throw) });
}

function sourceOf(items: Iterable<unknown>): StreamSource {
  const iterator = items[Symbol.iterator]();
  return { next: async () => iterator.next(), stop: async () => iterator.return?.() };
}
