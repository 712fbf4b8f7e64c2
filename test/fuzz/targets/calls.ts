// Each input is lines of JSON, which are played to an end that serves calls and has some of its own open.

import { CablegramError } from '../../../protocol/errors.ts';
import vectors from '../../../protocol/vectors/calls.json' with { type: 'json' };
import { rpc } from '../../../src/rpc/index.ts';
import { Service } from '../../rpc/service.ts';
import type { FuzzTarget } from '../target.ts';

const live = (call: number, name: string, args: unknown[], ...live: unknown[]) => ({
  call,
  method: 'constructor',
  name,
  args,
  live,
});
const use = (call: number, of: number, argument: number) => ({ call, method: 'constructor', args: [1], of, argument });

const scripts = [
  [live(1, 'steps', [2, { onStep: null }], ['callback', 1, 'onStep']), { return: 3, value: 1 }, { throw: 4 }],
  [
    live(1, 'collect', [null], ['stream', 0]),
    { stream: 3 },
    { item: 3, index: 0 },
    { report: 3 },
    { return: 3, index: 1 },
  ],
  [use(1, 1, 0), use(2, 1, 1), use(3, 1, 1), { more: 2, count: 1 }, { return: 1 }, use(4, 1, 0)],
  [{ stream: 2 }, { item: 2, index: 0 }, { report: 2 }, { report: 2 }, { fail: 1, code: 'UNKNOWN_METHOD' }],
  ...[...vectors.kinds, ...vectors.refused].map(({ message }) => [message]),
];

function* parse(input: Uint8Array) {
  for (const line of Buffer.from(input).toString().split('\n')) {
    try {
      yield JSON.parse(line);
    } catch {
      // Only what decodes reaches the calls.
    }
  }
}

/** The little of a channel that `rpc` uses. */
function bareChannel() {
  const channel = {
    sent: 0,
    send: async () => void channel.sent++,
    onMessage(listener) {
      channel.deliver = listener;
      return () => {};
    },
    abort(reason) {
      channel.reason ??= reason;
    },
  };
  channel.closed = new Promise((resolve) => {
    channel.close = resolve;
  });
  return channel;
}

export default [
  {
    name: 'calls',
    seeds: () =>
      scripts.map((script) =>
        Buffer.from([{ rpc: 1, revision: 2 }, ...script].map((line) => JSON.stringify(line)).join('\n')),
      ),
    words: [
      '"constructor"',
      '"__proto__"',
      '"callback"',
      '"stream"',
      '"live":',
      '"of":1,',
      '"signals":[0],',
      '"options":[1],',
      'null',
    ],
    async run(input) {
      const channel = bareChannel();
      const api = rpc(channel, { expose: new Service(), methods: ['add', 'steps', 'collect', 'each', 'wait'] });
      const calls = [api.upload(() => 1, new Service().count(3)), api.count()[Symbol.asyncIterator]().next()];
      const settled = Promise.allSettled(calls);
      for (const message of parse(input)) if (!channel.reason) await channel.deliver(message);
      channel.close();
      // No call may be left waiting.
      await settled;
      if (Object.keys(Object.prototype).length > 0) throw new Error('Object.prototype was changed');
      if (channel.reason && !(channel.reason instanceof CablegramError))
        throw new Error('A failure was not one of ours', { cause: channel.reason });
      if (channel.reason) throw channel.reason;
    },
  },
] satisfies FuzzTarget[];
