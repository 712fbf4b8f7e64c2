// The corner cases of RFC 6455, as bytes on a socket, against a server and a client.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect as dial } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Opcode } from '../../../transports/websocket/frames.ts';
import { connect } from '../../../transports/websocket/index.ts';
import { failure, pattern, range, until } from '../../support/channels.ts';
import { echo, startServer, ws } from '../internal/network/kinds.ts';
import { answerTo, plainServer } from '../internal/network/raw.ts';
import { frame, parse, UPGRADE_REQUEST } from './wire.ts';

const { Text, Binary, Continuation, Ping, Pong, Close } = Opcode;
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const closeBody = (code: number, reason: string | Buffer = '') =>
  Buffer.concat([Uint8Array.of(code >> 8, code), Buffer.from(reason)]);
const more = { fin: false };
const quoted = (text: string) => Buffer.concat([hex('22'), hex(text), hex('22')]);
const withBits = (bits: number, bytes: Buffer) => Buffer.from([bytes[0] | bits, ...bytes.subarray(1)]);

/** A socket to a server that echoes JSON. The first frames go with the upgrade request. */
async function open(...frames: Uint8Array[]) {
  const { port, errors } = await startServer(ws, { plain: 'json' }, echo);
  const socket = dial(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const request = UPGRADE_REQUEST.replace('\r\n', '\r\nSec-WebSocket-Protocol: json\r\n');
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk)).write(Buffer.concat([Buffer.from(request), ...frames]));
  const heard = () => {
    const all = Buffer.concat(chunks);
    return all.includes('\r\n\r\n') ? parse([all.subarray(all.indexOf('\r\n\r\n') + 4)], false) : [];
  };
  const closed = once(socket, 'close').then(heard);
  return { socket, errors, closed, hears: (count) => until(() => heard().length >= count).then(heard) };
}

describe('a server', () => {
  it("gives the RFC's key, and no extension", async () => {
    const { port } = await startServer(ws);
    const request = UPGRADE_REQUEST.replace('\r\n', '\r\nSec-WebSocket-Extensions: permessage-deflate\r\n');
    const response = await answerTo(port, Buffer.concat([Buffer.from(request), frame(Close, '')]));
    expect(response).toContain('Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n');
    expect(response).not.toContain('Extensions');
  });

  it('names its version to a client of another', async () => {
    const { port } = await startServer(ws);
    const response = await answerTo(port, UPGRADE_REQUEST.replace('Version: 13', 'Version: 25'));
    expect(response).toMatch(/^HTTP\/1.1 400 .*Sec-WebSocket-Version: 13\r\n/s);
  });

  it('echoes messages at each border of the three lengths', async () => {
    const texts = [2, 125, 126, 127, 65_535, 65_536, 65_537].map((length) => JSON.stringify('x'.repeat(length - 2)));
    const { hears } = await open(...texts.map((text) => frame(Text, text)));
    expect((await hears(texts.length)).map(String)).toEqual(texts.map((text) => `text,${text}`));
  });

  it('answers each ping with its bytes, and ignores a pong that it did not ask for', async () => {
    const bodies = [0, 1, 125].map((length) => Buffer.from(pattern(length)));
    const { socket, hears } = await open(frame(Pong, 'unasked'));
    for (const [index, body] of bodies.entries()) {
      socket.write(frame(Ping, body));
      await hears(index + 1);
    }
    expect(await hears(3)).toEqual(bodies.map((body) => [Pong, body]));
  });

  it('answers a ping between fragments before their message ends, and takes empty fragments', async () => {
    const { socket, hears } = await open(frame(Text, '', more), frame(Continuation, '[1,', more), frame(Ping, '?'));
    expect(await hears(1)).toEqual([[Pong, Buffer.from('?')]]);
    socket.write(Buffer.concat([frame(Continuation, '2]', more), frame(Pong, ''), frame(Continuation, '')]));
    expect((await hears(2))[1]).toEqual(['text', Buffer.from('[1,2]')]);
  });

  it('takes characters that are cut between fragments', async () => {
    const text = Buffer.from('"\x7f\x80\u07ff\u0800\ud7ff\ue000\ufeff\uffff\u{10000}\u{10ffff}"');
    const last = text.length - 1;
    const frames = range(text.length).map((at) =>
      frame(at === 0 ? Text : Continuation, text.subarray(at, at + 1), { fin: at === last }),
    );
    const { hears } = await open(...frames, ...frames, frame(Text, text));
    expect(await hears(3)).toEqual(Array(3).fill(['text', text]));
  });

  it.each([1000, 1001, 1002, 1003, 1007, 1011, 1014, 3000, 4999])('answers close code %i with it', async (code) => {
    const { closed } = await open(frame(Close, closeBody(code, `${'é'.repeat(61)}.`)));
    expect(await closed).toEqual([[Close, closeBody(code)]]);
  });

  it('answers an empty close, and nothing after it', async () => {
    const { closed, errors } = await open(frame(Close, ''), frame(Ping, ''), frame(Text, '1'), frame(Close, ''));
    expect([await closed, errors]).toEqual([[[Close, closeBody(1000)]], []]);
  });

  it.each([
    ...[0, 999, 1004, 1005, 1006, 1015, 2999, 5000, 65_535].map((code) => [
      1002,
      `close code ${code}`,
      [frame(Close, closeBody(code))],
    ]),
    ...[3, 7, 11, 15].map((opcode) => [1002, `opcode ${opcode}`, [frame(opcode, '')]]),
    ...[0x40, 0x20, 0x10].map((bits) => [1002, `reserved bit ${bits}`, [withBits(bits, frame(Text, '1'))]]),
    [1002, 'a reserved bit in a ping', [withBits(0x40, frame(Ping, ''))]],
    [1002, 'a close frame of one byte', [frame(Close, hex('03'))]],
    [1002, 'a close frame of 126 bytes', [frame(Close, closeBody(1000, 'x'.repeat(124)))]],
    [1002, 'a ping in fragments', [frame(Ping, 'a', more), frame(Continuation, 'b')]],
    [1002, 'a frame without a mask', [frame(Binary, '1', { mask: false })]],
    [1002, 'a continuation of nothing', [frame(Continuation, '1')]],
    [1002, 'a message inside a message', [frame(Text, '1', more), frame(Text, '2')]],
    [1002, 'a length with its top bit set', [hex('82 ff 8000000000000001 00000000')]],
    [1007, 'a reason that is not UTF-8', [frame(Close, closeBody(1000, hex('ff')))]],
    [1007, 'an overlong character', [frame(Text, quoted('c0af'))]],
    [1007, 'a surrogate', [frame(Text, quoted('eda080'))]],
    [1007, 'a character beyond Unicode', [frame(Text, quoted('f4908080'))]],
    [1007, 'text that ends within a character', [frame(Text, hex('22e2'), more), frame(Continuation, hex('82'))]],
    [1007, 'a bad fragment, before its message ends', [frame(Text, hex('22ff'), more)]],
  ])('closes with %i on %s', async (code, _, frames) => {
    const { closed, errors } = await open(...frames, frame(Ping, 'too late'));
    expect(await closed).toEqual([[Close, closeBody(code)]]);
    await until(() => errors.length > 0);
    expect(errors).toMatchObject([{ code: 'MALFORMED' }]);
  });
});

describe('a client', () => {
  /** A server that accepts the upgrade with these headers and frames, and keeps what the client sends after that. */
  async function serve(headers: string, ...frames: Uint8Array[]) {
    const chunks = [];
    const port = await plainServer((socket) =>
      socket.once('data', (request) => {
        const key = `${/-Key: (.*)\r/.exec(request)[1]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
        const accept = `Sec-WebSocket-Accept: ${createHash('sha1').update(key).digest('base64')}\r\n`;
        const response = `HTTP/1.1 101 \r\nConnection: Upgrade\r\nUpgrade: WebSocket\r\n${accept}${headers}\r\n`;
        socket.on('data', (chunk) => chunks.push(chunk)).write(Buffer.concat([Buffer.from(response), ...frames]));
      }),
    );
    const heard = () => parse(chunks, true);
    return { url: `ws://127.0.0.1:${port}`, hears: (count) => until(() => heard().length >= count).then(heard) };
  }
  const bare = { mask: false };

  it('reads what came with the response, answers a ping between fragments, and echoes the close', async () => {
    const fragments = [
      frame(Text, '[1,', { ...bare, ...more }),
      frame(Ping, '?', bare),
      frame(Continuation, '2]', bare),
    ];
    const { url, hears } = await serve('', ...fragments, frame(Close, closeBody(1001, 'bye'), bare));
    const channel = await connect(url, { plain: 'json' });
    expect([await channel.receive(), await channel.closed, channel.closeReason]).toEqual([[1, 2], undefined, 'bye']);
    expect(await hears(2)).toEqual([
      [Pong, Buffer.from('?')],
      [Close, closeBody(1001)],
    ]);
  });

  it.each([
    [1002, 'a masked frame', frame(Text, '2')],
    [1002, 'a reserved bit', withBits(0x40, frame(Text, '2', bare))],
    [1007, 'text that is not UTF-8', frame(Text, quoted('ff'), bare)],
  ])('closes with %i on %s, and keeps the message before it', async (code, _, bad) => {
    const { url, hears } = await serve('', frame(Text, '1', bare), bad);
    const channel = await connect(url, { plain: 'json' });
    expect([await channel.receive(), (await failure(channel.receive())).code]).toEqual([1, 'MALFORMED']);
    expect(await hears(1)).toEqual([[Close, closeBody(code)]]);
  });

  it.each(['Extensions: permessage-deflate', 'Protocol: other'])('refuses a response with %s', async (header) => {
    const { url } = await serve(`Sec-WebSocket-${header}\r\n`);
    const headers = { 'Sec-WebSocket-Protocol': 'chat, json' };
    expect(await failure(connect(url, { plain: 'json', headers }))).toMatchObject({ code: 'MALFORMED' });
  });

  it('takes a subprotocol that it offered', async () => {
    const { url } = await serve('Sec-WebSocket-Protocol: json\r\n', frame(Text, '1', bare));
    const channel = await connect(url, { plain: 'json', headers: { 'Sec-WebSocket-Protocol': 'chat, json' } });
    expect(await channel.receive()).toBe(1);
    channel.abort();
  });
});
