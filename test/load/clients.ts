// The clients of the load run. It is told how many messages have been sent, and answers when the readers have them all.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../transports/websocket/index.ts';
import { Cutter } from '../support/cutter.ts';

const [port, count] = process.argv.slice(2).map(Number);
const AT_ONCE = 100;

const [resumingCutter, finalCutter] = [await new Cutter(port).start(), await new Cutter(port).start()];

/** Of every hundred. The token tells the server's end which is which. */
const KINDS = [
  { token: 'stalled' },
  { token: 'dropped', via: finalCutter },
  ...Array(4).fill({ token: 'resuming', via: resumingCutter, reconnect: true }),
  ...Array(4).fill({ token: 'plain', plain: 'json' }),
  ...Array(90).fill({ token: 'steady' }),
];

const readers = [];

async function open({ via, ...options }): Promise<void> {
  const channel = await connect(`ws://127.0.0.1:${via?.port ?? port}`, { ...options, handshakeTimeout: 60_000 });
  if (options.token === 'stalled') return;
  const reader = { next: 0, isWrong: false };
  channel.onMessage(({ number }) => {
    reader.isWrong ||= number !== reader.next;
    reader.next++;
  });
  if (options.token === 'dropped') return;
  readers.push(reader);
  channel.closed.then(() => Object.assign(reader, { isWrong: true, next: Infinity }));
}

for (let first = 0; first < count; first += AT_ONCE) {
  const length = Math.min(AT_ONCE, count - first);
  await Promise.all(Array.from({ length }, (_, i) => open(KINDS[(first + i) % KINDS.length])));
}

let turn = 0;
let cuts = 0;
process.on('message', async (sent: number) => {
  if (++turn % 4 === 0 && sent > 0) {
    cuts++;
    resumingCutter.cut();
    finalCutter.cut();
  }
  while (readers.some(({ next }) => next < sent)) await sleep(5);
  process.send({ wrong: readers.filter(({ isWrong }) => isWrong).length, cuts });
});
process.on('disconnect', () => process.exit());
process.send('ready');
