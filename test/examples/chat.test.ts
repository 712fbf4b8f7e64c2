import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { executablePath, useBrowser } from '../support/browser.ts';
import { until } from '../support/channels.ts';
import { Cutter } from '../support/cutter.ts';
import { NatsServer } from '../support/nats.ts';
import { findProgram } from '../support/programs.ts';

const main = fileURLToPath(new URL('../../examples/chat/main.ts', import.meta.url));
const natsProgram = findProgram('nats-server');
const visit = useBrowser();

async function startChat(env = {}) {
  const server = spawn(process.execPath, ['--import', 'tsx', main], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, NATS_URL: '', CHAT_SECRET: 'for this test', ...env },
  });
  onTestFinished(() => server.kill());
  const { value: line } = await createInterface(server.stdout)[Symbol.asyncIterator]().next();
  return Number(new URL(line.replace('Open ', '')).port);
}

async function signIn(port: number, name: string) {
  const { page, errors } = await visit(`http://127.0.0.1:${port}/`);
  const submit = async (field: string, text: string) => {
    await page.fill(field, text);
    await page.press(field, 'Enter');
  };
  await submit('#name', name);
  const lines = () => page.locator('li span, li em').allTextContents();
  return {
    page,
    errors,
    lines,
    say: (text: string) => submit('#text', text),
    sees: (text: string) => until(async () => (await lines()).includes(text)),
    shows: (status: string) => until(async () => (await page.textContent('output')) === status),
  };
}

test.skipIf(!executablePath || !natsProgram)(
  'pages on two servers share rooms, lose nothing in a cut, and move to another server',
  { timeout: 120_000 },
  async () => {
    const nats = await new NatsServer(natsProgram).start();
    onTestFinished(() => nats.kill());
    const env = { NATS_URL: `127.0.0.1:${nats.port}` };
    const [first, second] = await Promise.all([startChat(env), startChat(env)]);
    const cutter = await new Cutter(first).start();
    onTestFinished(() => cutter.close());

    const ada = await signIn(cutter.port, 'Ada');
    await ada.sees('Ada joined');
    const bob = await signIn(second, 'Bob');
    await ada.sees('Bob joined');
    await ada.say('<b>hello</b>');
    await bob.sees('Ada: <b>hello</b>');

    cutter.down = true;
    cutter.cut();
    await ada.shows('Reconnecting…');
    await bob.say('while you were away');
    await bob.sees('Bob: while you were away');
    await ada.say('typed offline');
    cutter.down = false;
    await bob.sees('Ada: typed offline');
    await ada.sees('Ada: typed offline');
    const said = ['Bob joined', 'Ada: <b>hello</b>', 'Bob: while you were away', 'Ada: typed offline'];
    expect([await ada.lines(), await bob.lines()]).toEqual([['Ada joined', ...said], said]);

    await bob.page.selectOption('select', 'random');
    await ada.sees('Bob left');
    await bob.say('alone here');
    await bob.sees('Bob: alone here');
    expect(await ada.lines()).not.toContain('Bob: alone here');

    // As a load balancer does when a server has gone.
    cutter.targetPort = second;
    cutter.cut();
    await until(async () => (await ada.lines()).filter((line) => line === 'Ada joined').length === 2);
    expect([ada.errors, bob.errors]).toEqual([[], []]);
  },
);

test.skipIf(!executablePath)(
  'a bad name is refused with its reason, and plain WebSockets can join',
  { timeout: 120_000 },
  async () => {
    const port = await startChat();
    const { page, shows } = await signIn(port, '???');
    await shows('Sign in with a name of up to 24 letters');

    const token = await (await fetch(`http://127.0.0.1:${port}/sign-in?name=Bot`, { method: 'POST' })).text();
    const bot = new WebSocket(`ws://127.0.0.1:${port}/chat`, { headers: { authorization: `Bearer ${token}` } });
    onTestFinished(() => bot.terminate());
    const heard = [];
    bot.on('message', (data) => heard.push(JSON.parse(String(data)).text));
    await once(bot, 'open');
    bot.send(JSON.stringify({ room: 'lobby', text: '' }));
    await until(() => heard.length === 1);

    // The browser's own WebSocket, with nothing of Cablegram.
    const closed = await page.evaluate(async (token) => {
      const socket = new window.WebSocket(`ws://${location.host}/chat?token=${token}`);
      socket.onopen = () => socket.send(JSON.stringify({ room: 'lobby', text: 'from a page' }));
      socket.onmessage = ({ data }) => JSON.parse(data).from && socket.send('{"room":"attic","text":""}');
      const { code, reason } = await new Promise((resolve) => socket.addEventListener('close', resolve));
      return [code, reason];
    }, token);
    expect(closed).toEqual([1000, 'There is no such room']);
    await until(() => heard.length === 4);
    expect(heard).toEqual(['Bot joined', 'Bot joined', 'from a page', 'Bot left']);
  },
);
