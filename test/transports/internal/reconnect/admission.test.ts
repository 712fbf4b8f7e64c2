import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { RecordReader, type Request, readAnswer, readRequest, writeRequest } from '../../../../protocol/resume.ts';
import { pattern, sleep, until } from '../../../support/channels.ts';
import { Cutter } from '../../../support/cutter.ts';
import { exchangeNumbered } from '../../../support/numbered.ts';
import { proxiedPair, startServer, tcp, ws } from '../network/kinds.ts';
import { TcpProxy } from '../network/proxy.ts';
import { cuttablePair } from './setup.ts';

function rawClient(port: number) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return socket;
}

async function verdictOn(port: number, request: Request) {
  const socket = rawClient(port);
  const reader = new RecordReader();
  socket.write(writeRequest(request));
  for await (const chunk of socket) for (const record of reader.read(chunk)) return readAnswer(record).verdict;
  return 'no answer';
}

describe('resuming', () => {
  it('needs the secret and the token, and a failed attempt does not disturb the channel', async () => {
    const { server, port, accepted } = await startServer(tcp, { token: 'sesame' });
    const proxy = await TcpProxy.to(server.address);
    onTestFinished(() => proxy.close());
    let downs = 0;
    const open = async () => {
      proxy.heard = [];
      const client = await tcp.connect(proxy.port, { token: 'sesame', reconnect: { onDown: () => downs++ } });
      const first = proxy.heard.find((chunk) => chunk[0] === 0xc1 && chunk[1] === 0x52);
      return { client, secret: readRequest([...new RecordReader().read(first)][0]).secret };
    };
    const [{ client, secret }, other] = [await open(), await open()];
    expect(secret).not.toEqual(other.secret);

    const nearMiss = secret.map((byte, at) => (at === 15 ? byte ^ 1 : byte));
    expect(await verdictOn(port, { resuming: true, secret: nearMiss, token: 'sesame' })).toBe('unknown');
    for (const resuming of [true, false]) {
      for (const token of ['', 'sesamE']) expect(await verdictOn(port, { resuming, secret, token })).toBe('refused');
    }
    await exchangeNumbered(other.client, accepted[1].channel, 1);
    expect(downs).toBe(0);
    expect(await verdictOn(port, { resuming: true, secret, token: 'sesame' })).toBe('accepted');
    await exchangeNumbered(client, accepted[0].channel, 1);
  });

  it('asks accept once for each connection', async () => {
    let asked = 0;
    const { client, served, cutter } = await cuttablePair(tcp, {}, { accept: async () => ++asked <= 2 });
    cutter.cut();
    await Promise.all([client.send('again'), served.receive()]);
    cutter.cut();
    expect(await client.closed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('refuses') });
    expect(asked).toBe(3);
  });
});

describe.each([tcp, ws])('a $name server', (kind) => {
  it.each([
    ['a wrong token', { token: 'right' }, 'token'],
    ['a client that accept refuses', { accept: () => false }, 'refuses'],
    ['reconnect, if told to', { reconnect: false }, 'does not allow reconnect'],
  ])('refuses %s', async (_name, options, advice) => {
    const { port, accepted } = await startServer(kind, options);
    const refusal = { code: 'REFUSED', message: expect.stringContaining(advice) };
    await expect(kind.connect(port, { token: 'wrong', reconnect: true })).rejects.toMatchObject(refusal);
    expect(accepted).toEqual([]);
  });

  it('keeps no channel for a client without reconnect', async () => {
    const { served, proxy } = await proxiedPair(kind, {}, { reconnect: { timeout: Infinity } });
    proxy.close();
    expect(await served.closed).toMatchObject({ code: 'CLOSED' });
  });

  it('closes whole channels in order, and does not wait for broken ones', async () => {
    const { server, port, served, cutter } = await cuttablePair(kind, {}, { reconnect: { timeout: Infinity } });
    const whole = await kind.connect(port, { reconnect: true });
    cutter.close();
    await server.close({ timeout: Infinity });
    expect(await whole.closed).toBeUndefined();
    expect(await served.closed).toMatchObject({
      code: 'CLOSED',
      message: expect.stringContaining('server is closing'),
    });
  });

  it.each([1, 'yes', null, { timout: 1 }, { timeout: 0 }, { onDown: true }, { maxDelay: -1, maxBytes: -1 }])(
    'refuses reconnect: %j, as connect does',
    async (reconnect) => {
      const { port } = await startServer(kind);
      await expect(kind.connect(port, { reconnect })).rejects.toMatchObject({ code: 'BAD_OPTION' });
      await expect(kind.listen({ reconnect }, () => {})).rejects.toMatchObject({ code: 'BAD_OPTION' });
    },
  );
});

describe('what a server keeps', () => {
  it('is bounded: the broken channel that holds most is closed, and the others resume', async () => {
    const { port, accepted, errors } = await startServer(tcp, { reconnect: { maxBytes: 8_000_000 } });
    const cutter = await new Cutter(port).start();
    onTestFinished(() => cutter.close());
    const options = { reconnect: { maxDelay: 20 } };
    const [modest, greedy] = [await tcp.connect(cutter.port, options), await tcp.connect(cutter.port, options)];
    cutter.down = true;
    cutter.cut();
    accepted[0].channel.send(pattern(1_000_000));
    for (let i = 0; i < 6; i++) accepted[1].channel.send(pattern(1_000_000));
    await sleep(300);
    expect(errors).toEqual([]);

    accepted[1].channel.send(pattern(1_000_000));
    expect(await accepted[1].channel.closed).toMatchObject({
      code: 'LIMIT',
      message: expect.stringContaining('maxBytes'),
    });
    cutter.down = false;
    expect(await modest.receive()).toHaveLength(1_000_000);
    expect(await greedy.closed).toMatchObject({ code: 'CLOSED' });
    await modest.close();
  });

  it('includes no client that stops half-way through opening', async () => {
    const { port, errors, accepted } = await startServer(tcp, { handshakeTimeout: 100 });
    const request = writeRequest({ resuming: false, secret: new Uint8Array(16), token: '' });
    const sockets = [1, 10, request.length].map((length) => {
      const socket = rawClient(port).resume();
      socket.write(request.subarray(0, length));
      return socket;
    });
    await Promise.all(sockets.map((socket) => once(socket, 'close')));
    expect(errors.map(({ code }) => code)).toEqual(['TIMEOUT', 'TIMEOUT', 'TIMEOUT']);
    expect(accepted).toEqual([]);
    expect(await verdictOn(port, { resuming: true, secret: new Uint8Array(16), token: '' })).toBe('unknown');
  });

  it('includes no client that breaks the protocol', async () => {
    const { port, errors } = await startServer(tcp);
    const socket = rawClient(port);
    socket.write(Uint8Array.of(0xc1));
    await sleep(20);
    socket.write(Uint8Array.of(0x52, 1, 0xff, 0xff, 0xff, 0xff));
    await until(() => errors.length > 0 && socket.resume().destroyed);
    expect(errors).toMatchObject([{ code: 'MALFORMED' }]);
  });
});
