import { expect, it } from 'vitest';
import { decodePacket, encodePacket, tagOf } from '../../../../protocol/packets.ts';
import { RecordReader, recordHeader, writeAnswer } from '../../../../protocol/resume.ts';
import { TransportGuard } from '../../../../src/channel/guard.ts';
import { ignore } from '../../../../src/channel/promises.ts';
import { takeSlab } from '../../../../src/channel/slabs.ts';
import { CONNECTION_PROFILE, ReplaceableLink } from '../../../../transports/internal/reconnect/link.ts';
import { RecordStream } from '../../../../transports/internal/reconnect/records.ts';
import { ResendTransport } from '../../../../transports/internal/resend/transport.ts';
import { expectSameBytes, pattern, range } from '../../../support/channels.ts';

/** A connection to a peer that reads nothing. */
function unreadConnection() {
  const queued = [];
  const link = new TransportGuard({
    start: ignore,
    write: (chunks) => queued.push(...chunks),
    close: ignore,
    abort: ignore,
  });
  const connection = new RecordStream(link, { record: ignore, lost: ignore });
  link.start(connection);
  return { connection, queued };
}

it("a peer that acknowledges what it has not read cannot get another channel's bytes in its place", () => {
  const { connection, queued } = unreadConnection();
  const link = new ReplaceableLink(1000, { cut: ignore, closed: ignore });
  const transport = new ResendTransport(link, CONNECTION_PROFILE, 0, 11);
  transport.start({ data: ignore, space: ignore, end: ignore });
  link.attach(connection);
  connection.owner.record(encodePacket({ kind: 'welcome', version: 1, from: 22, to: 11, heartbeatMs: 0 }));
  transport.write([pattern(50_000)], ignore);
  const packet = queued.at(-1);
  const { number } = decodePacket(packet);
  connection.owner.record(encodePacket({ kind: 'ack', tag: tagOf(22, 11), number, offset: 50_011, ranges: [] }));
  takeSlab(2 ** 16).bytes.fill(0x5e);
  expectSameBytes(packet.subarray(-50_000), pattern(50_000));
  transport.abort();
});

it('drops packets rather than queue them without bound for a peer that does not read', () => {
  const { connection, queued } = unreadConnection();
  const packet = pattern(100_000);
  for (const _ of range(200)) connection.send(packet);
  expect(queued.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(9 * 2 ** 20);
});

it('keeps no memory for a record that came in parts, once it is whole', () => {
  const reader = new RecordReader();
  const [packet, records] = [pattern(100_000), []];
  const opening = writeAnswer({ verdict: 'accepted', keepMs: 1 });
  for (const chunk of [opening, recordHeader(packet.length), packet.subarray(0, 9), packet.subarray(9)]) {
    for (const record of reader.read(chunk)) records.push(record);
  }
  expectSameBytes(records[1], packet);
  expect(Object.values(reader).filter(ArrayBuffer.isView)).toEqual([]);
});
