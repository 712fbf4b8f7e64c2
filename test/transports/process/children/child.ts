// A child that behaves as its first argument says.
import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { parent } from '../../../../transports/process/index.ts';

const stayAlive = () => setInterval(() => {}, 1000);

function sendMuch(channel) {
  for (let id = 0; id < 100; id++) channel.send({ id, bytes: new Uint8Array(100_000) });
  return channel;
}

function codeOf(run) {
  try {
    run();
  } catch (error) {
    return error.code;
  }
}

await {
  async echo() {
    const channel = parent();
    for await (const message of channel) {
      console.log('echoing', message);
      await channel.send(message);
    }
  },
  sendAndEnd: () => void sendMuch(parent()),
  async closeAndExit() {
    await sendMuch(parent()).close();
    process.exit();
  },
  idle: () => void parent(),
  async readOnce() {
    const channel = parent();
    channel.send(await channel.receive());
  },
  listenOnce() {
    const channel = parent();
    const stop = channel.onMessage((message) => {
      stop();
      channel.send(message);
    });
  },
  async dieInMessage() {
    const channel = parent();
    await channel.send('whole');
    await channel.receive();
    channel.send(new Uint8Array(2 ** 25));
    process.kill(process.pid, 'SIGKILL');
  },
  exit: () => process.exit(3),
  crash() {
    parent();
    throw new Error('crashed');
  },
  describe() {
    const channel = parent();
    const inherited = spawnSync(process.execPath, ['-p', 'process.env.CABLEGRAM_PARENT_FD']).stdout.toString().trim();
    const { argv, env, execArgv } = process;
    channel.send({
      args: argv.slice(3),
      cwd: process.cwd(),
      word: env.WORD,
      execArgv,
      inherited,
      again: codeOf(parent),
    });
  },
  notForked: () => console.log(codeOf(parent)),
  busy() {
    stayAlive();
    parent().send('ready');
  },
  async outlive() {
    const channel = parent();
    channel.send('ready');
    await channel.receive().catch(({ code }) => console.log(code));
    await sleep(1500);
    console.log('still here');
  },
  async slowReader() {
    stayAlive();
    for await (const message of parent()) {
      await sleep(400);
      console.log(message);
    }
  },
  async lastJob() {
    stayAlive();
    for await (const message of parent()) {
      if (message === 4) await sleep(1500);
      console.log(message);
    }
  },
  sendAndExit() {
    parent().send('bad settings');
    process.exit(2);
  },
  async saveOnSignal() {
    stayAlive();
    process.once('SIGINT', async () => {
      await sleep(1500);
      console.log('saved');
      process.exit(0);
    });
    parent().send('ready');
  },
  async graceOfItsOwn() {
    parent({ grace: Infinity }).send('ready');
    await sleep(1500);
    console.log('still here');
  },
  async graceFromParent() {
    parent().send('ready');
    await sleep(1500);
    console.log('still here');
  },
}[process.argv[2]]();
