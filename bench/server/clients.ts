// The clients of a server that is being measured, in a process of their own. Each order is answered when it is done.
import { setTimeout as sleep } from 'node:timers/promises';
import { smallRecord } from '../corpus.ts';
import { LIBRARIES } from './libraries.ts';

export type Order = readonly ['connect' | 'receive' | 'ask' | 'askSlowly', count: number];

const [name, port] = process.argv.slice(2);
const library = await LIBRARIES[name]();
const senders: ((message: unknown) => void)[] = [];

let owed = 0;
let paid: (() => void) | undefined;

function onMessage(): void {
  if (--owed === 0) paid?.();
}

function receive(count: number): Promise<void> {
  owed += count;
  return new Promise((resolve) => {
    paid = resolve;
    if (owed <= 0) resolve();
  });
}

function ask(client: number, index: number): Promise<void> {
  senders[client](smallRecord(index));
  return receive(1);
}

const orders = {
  async connect(count: number) {
    for (let i = 0; i < count; i++) await ask(senders.push(await library.connect(Number(port), onMessage)) - 1, i);
  },
  receive: (each: number) => receive(each * senders.length),
  async ask(count: number) {
    for (let i = 0; i < count; i++) await ask(i % senders.length, i);
  },
  async askSlowly(count: number) {
    for (let i = 0; i < count; i++) await Promise.all([ask(i % senders.length, i), sleep(1)]);
  },
};

process.on('message', async ([order, count]: Order) => {
  await orders[order](count);
  process.send?.(0);
});
process.on('disconnect', () => process.exit());
process.send?.(0);
