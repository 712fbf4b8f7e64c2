import { randomBytes } from 'node:crypto';
import { constants, deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { opening, writeHello } from '../../../../protocol/control.ts';
import { controlFrame, Kind } from '../../../../protocol/frames.ts';
import { Piece, writePiece } from '../../../../protocol/pieces.ts';
import { Group, statsOf } from '../../../../src/index.ts';
import { fflateCompression } from '../../../../transports/internal/compression/fflate.ts';
import { zlibCompression } from '../../../../transports/internal/compression/zlib.ts';
import { expectSameBytes, failure, range, take, until } from '../../../support/channels.ts';
import { proxiedPair, startServer, tcp, ws } from './kinds.ts';
import { rawSocket } from './raw.ts';

const compress = true;
const order = (id) => ({ id, status: 'waiting for the courier', street: `${id % 9} Harbour Street, Wellington` });
const deflated = (bytes) => deflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4);

describe.each([tcp, ws])('compress over $name', (kind) => {
  it.each([
    [true, true, 0, 0.35],
    [true, false, 1, 1.1],
    [false, true, 1, 1.1],
  ])('client %s and server %s: single messages take from %d to %d of their size', async (ours, theirs, least, most) => {
    const { client, served } = await proxiedPair(kind, { compress: ours }, { compress: theirs });
    for (const [from, to] of [
      [client, served],
      [served, client],
    ]) {
      for (const id of range(200))
        expect((await Promise.all([from.send(order(id)), to.receive()]))[1]).toEqual(order(id));
      const { wireBytesSent, bytesSent } = statsOf(from);
      expect(wireBytesSent / bytesSent).toBeGreaterThan(least);
      expect(wireBytesSent / bytesSent).toBeLessThan(most);
    }
    await client.close();
  });

  it('sends noise as it is, and goes on compressing what follows', async () => {
    const { client, served } = await proxiedPair(kind, { compress }, { compress });
    const [noise, text] = [randomBytes(2_000_000), 'the same words again '.repeat(200_000)];
    client.send(noise);
    expectSameBytes(await served.receive(), noise);
    expect(statsOf(client).wireBytesSent).toBeLessThan(noise.length + 1000);
    client.send(text);
    expect(await served.receive()).toBe(text);
    expect(statsOf(client).wireBytesSent).toBeLessThan(noise.length + text.length / 3);
    await client.close();
  });
});

it('a group compresses a message once for all its members', async () => {
  const room = new Group();
  const { port } = await startServer(tcp, { compress }, (channel) => room.add(channel));
  const clients = await Promise.all([true, true, true, false].map((compress) => tcp.connect(port, { compress })));
  await until(() => room.size === 4);
  const { Compressor } = await import('../../../../src/channel/compression.ts');
  const [alone, shared] = ['pack', 'packShared'].map((name) => vi.spyOn(Compressor.prototype, name));
  const orders = range(300).map(order);
  room.send(orders);
  for (const client of clients) expect(await take(client, 1)).toEqual([orders]);
  expect([alone.mock.calls.length, shared.mock.calls.length]).toEqual([0, 3]);
  expect(new Set(shared.mock.results.map(({ value }) => value.bytes)).size).toBe(1);
  expect(statsOf(clients[0]).wireBytesReceived).toBeLessThan(statsOf(clients[3]).wireBytesReceived / 2);
  vi.restoreAllMocks();
  await Promise.all(clients.map((client) => client.close()));
});

it.each([
  ['a piece that inflates to too much', 'MALFORMED', [deflated(new Uint8Array(10_000_000))]],
  ['a damaged piece', 'MALFORMED', [[0xff, 0xff]]],
  ['control frames in bulk', 'MALFORMED', [deflated(Buffer.from('9200'.repeat(30_000), 'hex'))]],
  ['a message over the limit', 'LIMIT', [deflated(Uint8Array.of(0x80, 0xff, 0xff, 0xff, 0x7f))]],
  ['more than its credit', 'MALFORMED', range(80).map(() => deflated(Buffer.from('800100'.repeat(20_000), 'hex')))],
])('a client that sends %s is closed', async (_, code, pieces) => {
  const { port, errors, accepted } = await startServer(tcp, { compress });
  const socket = await rawSocket(port);
  const hello = {
    maxBytes: 1e6,
    maxObjects: 1e6,
    credit: 1e6,
    format: 'binary',
    heartbeat: 0,
    lanes: true,
    deflate: true,
  };
  socket.write(opening(writeHello(hello)));
  await until(() => accepted.length > 0);
  socket.write(
    Buffer.concat([controlFrame(Kind.Switch), ...pieces.map((body) => writePiece(Piece.Deflated, 0, body))]),
  );
  await until(() => errors.length > 0);
  expect(errors).toMatchObject([{ code }]);
});

it('the option is true or false', async () => {
  expect(await failure(tcp.connect(1, { compress: 6 }))).toMatchObject({ code: 'BAD_OPTION' });
  expect(await failure(tcp.listen({ compress: 'yes' }, () => {}))).toMatchObject({ code: 'BAD_OPTION' });
});

describe('zlib and fflate', async () => {
  const kinds = { zlib: zlibCompression(), fflate: await fflateCompression() };
  const piece = fc.record({
    word: fc.nat(5),
    size: fc.constantFrom(1, 20, 700, 40_000, 65_536),
    forgets: fc.boolean(),
  });

  it.each([
    ['zlib', 'fflate'],
    ['fflate', 'zlib'],
    ['fflate', 'fflate'],
  ])('what %s deflates, %s inflates', (from, to) => {
    const property = fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
      const [deflater, inflater] = [kinds[from].deflater(), kinds[to].inflater()];
      for (const [id, { word, size, forgets }] of pieces.entries()) {
        const bytes = Uint8Array.from({ length: size }, (_, i) => (i % 50 === 0 ? i / 50 + id : (i * i + word) % 23));
        if (forgets && word === 0) deflater.forget();
        expectSameBytes(new Uint8Array(inflater.inflate(deflater.deflate(bytes))), bytes);
      }
    });
    fc.assert(property, { seed: 3, numRuns: 40 });
  });

  it.each(['zlib', 'fflate'])('%s refuses a piece that inflates to too much', (name) => {
    expect(() => kinds[name].inflater().inflate(deflated(new Uint8Array(65_537)))).toThrow();
  });
});
