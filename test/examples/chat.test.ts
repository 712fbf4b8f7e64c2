import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { executablePath, useBrowser } from '../support/browser.ts';
import { range, until } from '../support/channels.ts';
import { NatsServer } from '../support/nats.ts';
import { nginxProgram, startNginx } from '../support/nginx.ts';
import { findProgram } from '../support/programs.ts';
import { TcpProxy } from '../transports/internal/network/proxy.ts';
import { startFront } from '../transports/internal/stay/support.ts';

const example = (file) => fileURLToPath(new URL(`../../examples/chat/${file}`, import.meta.url));
const natsProgram = findProgram('nats-server');
const visit = useBrowser();
const ANEW = 'Connected anew. You may have missed some lines.';

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function startChat(env, port = 0) {
  const server = spawn(process.execPath, ['--import', 'tsx', example('main.ts'), String(port)], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, NATS_URL: '', CHAT_SECRET: 'for this test', ...env },
  });
  const exited = once(server, 'exit');
  const stop = (signal) => {
    server.kill(signal);
    return exited;
  };
  onTestFinished(() => stop('SIGKILL'));
  const { value: line } = await createInterface(server.stdout)[Symbol.asyncIterator]().next();
  return { port: Number(new URL(line.replace('Open ', '')).port), stop };
}

async function signIn(port: number, name: string) {
  const { page, errors } = await visit(`http://127.0.0.1:${port}/`);
  onTestFinished(() => expect(errors).toEqual([]));
  const sockets = [];
  page.on('websocket', (socket) => sockets.push(socket));
  const submit = async (field: string, text: string) => {
    await page.fill(field, text);
    await page.press(field, 'Enter');
  };
  await submit('#name', name);
  const lines = () => page.locator('#log span, #log em').allTextContents();
  const people = () => page.locator('#people li').allTextContents();
  return {
    name,
    page,
    sockets,
    lines,
    say: (text: string) => submit('#text', text),
    sees: (text: string) => expect.poll(lines, { timeout: 30_000 }).toContain(text),
    shows: (status: string) => expect.poll(() => page.textContent('output'), { timeout: 30_000 }).toBe(status),
    lists: (...users) => expect.poll(people, { timeout: 30_000 }).toEqual(users.map(({ name }) => name)),
  };
}

/** A name that nginx sends to the server on `target`. */
async function nameFor(front: number, target: number, stem: string) {
  for (const name of range(50).map((i) => `${stem}${i || ''}`)) {
    const { headers } = await fetch(`http://127.0.0.1:${front}/?name=${name}`, { method: 'HEAD' });
    if (headers.get('x-server') === `127.0.0.1:${target}`) return name;
  }
  throw new Error(`nginx sends nobody to port ${target}`);
}

async function startCluster() {
  const nats = await new NatsServer(natsProgram).start();
  onTestFinished(() => nats.kill());
  const env = { NATS_URL: `127.0.0.1:${nats.port}`, CHAT_FILES: newFolder() };
  const servers = await Promise.all([startChat(env), startChat(env)]);
  const port = await startNginx((port) => {
    const ports = { 8080: port, 8081: servers[0].port, 8082: servers[1].port };
    return readFileSync(example('nginx.conf'), 'utf8').replace(/\b808[012]\b/g, (given) => ports[given]);
  });
  const names = [await nameFor(port, servers[0].port, 'Ada'), await nameFor(port, servers[1].port, 'Bob')];
  return { nats, env, servers, port, names };
}

const behindNginx = test.skipIf(!executablePath || !natsProgram || !nginxProgram);

behindNginx('pages on two servers share rooms, through a cut and a restart of each', { timeout: 180_000 }, async () => {
  const { env, servers, port, names } = await startCluster();
  const cutter = await startFront(port);
  const [ada, bob] = [await signIn(cutter.port, names[0]), await signIn(port, names[1])];
  const talk = async (text) => {
    await Promise.all([ada.lists(ada, bob), bob.lists(ada, bob)]);
    await ada.say(text);
    await Promise.all([ada, bob].map(({ sees }) => sees(`${ada.name}: ${text}`)));
  };
  await talk('<b>hello</b>');

  cutter.down = true;
  cutter.cut();
  await ada.shows('Reconnecting…');
  await bob.say('while you were away');
  await bob.sees(`${bob.name}: while you were away`);
  await ada.say('typed offline');
  expect(await ada.page.textContent('#outbox')).toBe('Sending “typed offline”…');
  cutter.down = false;
  await Promise.all([ada, bob].map(({ sees }) => sees(`${ada.name}: typed offline`)));
  const said = [`${ada.name}: <b>hello</b>`, `${bob.name}: while you were away`, `${ada.name}: typed offline`];
  expect([await ada.lines(), await bob.lines()]).toEqual([said, said]);

  // A deploy moves Ada to Bob's server.
  expect(await servers[0].stop('SIGTERM')).toEqual([0, null]);
  await ada.sees(ANEW);
  await talk('after a deploy');

  // That one crashes before the first is back, so for a while there is none.
  await servers[1].stop('SIGKILL');
  await Promise.all([ada.shows('Reconnecting…'), bob.shows('Reconnecting…')]);
  await Promise.all(servers.map(({ port }) => startChat(env, port)));
  await Promise.all([ada.shows('Online'), bob.shows('Online')]);
  await bob.sees(ANEW);
  await talk('after a crash');

  await bob.page.selectOption('select', 'random');
  await Promise.all([ada.lists(ada), bob.lists(bob)]);
  await bob.say('alone here');
  await bob.sees(`${bob.name}: alone here`);
  await bob.page.selectOption('select', 'lobby');
  await talk('back again');
  expect((await ada.lines()).slice(said.length)).toEqual([
    ANEW,
    `${ada.name}: after a deploy`,
    ANEW,
    `${ada.name}: after a crash`,
    `${ada.name}: back again`,
  ]);

  await bob.page.reload();
  await ada.lists(ada);
});

behindNginx('the chat goes on during an upload, on the same connection', { timeout: 180_000 }, async () => {
  const { env, port, names } = await startCluster();
  const slow = await TcpProxy.to({ host: '127.0.0.1', port });
  onTestFinished(() => slow.close());
  const [ada, bob] = [await signIn(slow.port, names[0]), await signIn(port, names[1])];
  await ada.lists(ada, bob);

  const [path, bytes] = [join(newFolder(), 'harbour.raw'), randomBytes(20 * 2 ** 20)];
  writeFileSync(path, bytes);
  slow.throttle(4000);
  await ada.page.setInputFiles('#file', path);
  const progress = () => ada.page.locator('progress').evaluate(({ value }) => value);
  await until(async () => (await progress()) > 2 ** 19);
  await ada.say('it is on its way');
  await bob.sees(`${ada.name}: it is on its way`);
  // This much would have been under way ahead of the line, had it shared the upload's channel.
  expect(await progress()).toBeLessThan(4 * 2 ** 20);

  slow.throttle(Infinity);
  await bob.sees(`${ada.name}: harbour.raw`);
  const fetched = await fetch(await bob.page.locator('#log a').evaluate(({ href }) => href));
  expect(bytes.equals(Buffer.from(await fetched.arrayBuffer()))).toBe(true);
  expect([ada.sockets.length, readdirSync(env.CHAT_FILES).length]).toEqual([1, 1]);
});

test.skipIf(!executablePath)('a bad name, a bad line and a flood are refused', { timeout: 120_000 }, async () => {
  const { port } = await startChat({ CHAT_FILES: newFolder() });
  await (await signIn(port, '???')).shows('Sign in with a name of up to 24 letters');

  const ada = await signIn(port, 'Ada');
  await ada.say('   ');
  await expect.poll(ada.lines, { timeout: 30_000 }).toEqual([expect.stringContaining('Write something')]);
  await ada.page.evaluate(() => {
    for (let i = 0; i < 30; i++) {
      document.querySelector('#text').value = 'spam';
      document.querySelector('#write').requestSubmit();
    }
  });
  await ada.sees('Not so fast');
});
