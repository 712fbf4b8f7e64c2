// Remote objects, callbacks and streams over a link that is cut, on channels that are drained or aborted in mid-call.
import assert from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Channel } from '../../src/index.ts';
import { endpoints } from '../../src/rpc/endpoint.ts';
import { byReference, type Original, type Remote, rpc, type Stub, withOptions } from '../../src/rpc/index.ts';

/** The originals that have been handed out, and not yet disposed of. */
let undisposed = 0;

class Counter {
  count = 0;
  isDisposed = false;

  constructor() {
    undisposed++;
  }

  async next() {
    await sleep(0);
    return this.count++;
  }

  [Symbol.dispose]() {
    assert(!this.isDisposed, 'An original was disposed of twice');
    this.isDisposed = true;
    undisposed--;
  }
}

const open = () => byReference(new Counter());
const ends = new Set<Channel>();

/** Resolves when the channels have ended, every table is empty, and every original has been disposed of. */
export async function allFreed(): Promise<void> {
  for (const channel of ends) {
    await channel.closed;
    const { exports, caller, callee } = endpoints.get(channel);
    while (exports.size + caller.waiting.size + callee.running > 0) await sleep(5);
    ends.delete(channel);
  }
  while (undisposed > 0) await sleep(5);
}

function service(channel: Channel) {
  let begun = 0;
  return {
    open,
    countOf: (counter: Original<Counter>) => counter.count,
    async *counters(count: number) {
      for (let i = 0; i < count; i++) yield open();
    },
    async use({ all: [counter, report] }: { all: [Stub<Counter>, (count: number) => Promise<number>] }) {
      begun++;
      try {
        return await report(await counter.next());
      } finally {
        counter[Symbol.dispose]();
      }
    },
    drain() {
      channel.close({ drain: 60_000 });
      return begun;
    },
    held: () => endpoints.get(channel).exports.size + endpoints.get(channel).imports.size,
  };
}

export function serveReferences(channel: Channel): void {
  ends.add(channel);
  rpc(channel, { expose: service(channel), middleware: [(_, next) => next()] });
}

type Api = Remote<ReturnType<typeof service>>;

const use = (api: Api) => api.use({ all: [open(), async (count) => count + 1] });

/** Each leaves nothing held. */
const STEPS: ((api: Api) => Promise<unknown>)[] = [
  async (api) => {
    const counter = await api.open();
    assert.deepStrictEqual([await counter.next(), await counter.next(), await api.countOf(counter)], [0, 1, 2]);
    counter[Symbol.dispose]();
  },
  async (api) => assert.strictEqual(await use(api), 1),
  async (api) => {
    for await (const counter of withOptions(api, { window: 3 }).counters(10)) {
      counter[Symbol.dispose]();
      break;
    }
  },
  async (api) => {
    const controller = new AbortController();
    const opening = withOptions(api, { signal: controller.signal }).open();
    controller.abort('enough');
    await assert.rejects(opening, (reason) => reason === 'enough');
  },
];

/** Uses a channel to its end, and returns the number of steps. */
export async function session(channel: Channel, random: () => number): Promise<number> {
  ends.add(channel);
  let unended = 0;
  const counted = async (_, next) => {
    unended++;
    try {
      return await next();
    } finally {
      unended--;
    }
  };
  const api: Api = rpc(channel, { interceptors: [counted] });
  const steps = Array.from({ length: 20 }, () => Math.floor(random() * STEPS.length));
  await Promise.all(steps.map((step) => STEPS[step](api)));
  const { exports, imports } = endpoints.get(channel);
  while ((await api.held()) + exports.size + imports.size > 0) await sleep(1);

  const kept = await api.open();
  const running = Array.from({ length: 5 }, () => use(api));
  if (random() < 0.5) {
    const [begun, late] = await Promise.all([api.drain(), use(api).catch((error) => error.code)]);
    assert.deepStrictEqual([begun, late], [steps.filter((step) => step === 1).length + 5, 'CLOSED']);
    assert.deepStrictEqual(await Promise.all(running), [1, 1, 1, 1, 1]);
  } else {
    const outcomes = running.map((call) => call.catch((error) => error.code));
    await sleep(3 * random());
    channel.abort();
    for (const outcome of await Promise.all(outcomes)) assert(outcome === 1 || outcome === 'CLOSED', String(outcome));
  }
  await channel.closed;
  await assert.rejects(kept.next(), { code: 'CLOSED' });
  assert.strictEqual(unended, 0, 'A call did not end exactly once');
  return steps.length + running.length;
}
