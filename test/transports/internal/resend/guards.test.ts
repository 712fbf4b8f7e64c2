// What the resend layer does about peers and links that a fair exchange never shows.
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { decodePacket, encodePacket, tagOf } from '../../../../protocol/packets.ts';
import { Assembler } from '../../../../transports/internal/resend/assembler.ts';
import { CongestionControl } from '../../../../transports/internal/resend/congestion.ts';
import { Sender } from '../../../../transports/internal/resend/sender.ts';
import { range } from '../../../support/channels.ts';
import { seeded } from '../../../support/seeded.ts';
import { End, PROFILE, SimulatedLink } from './simulation.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const data = (offset: number, length: number) => ({
  kind: 'data',
  tag: tagOf(22, 11),
  number: 1,
  offset,
  payload: new Uint8Array(length),
});
const ack = (number: number, offset: number, ranges = []) => ({ kind: 'ack', tag: 0, number, offset, ranges });

describe('a receiver holds', () => {
  it('a bounded number of tiny early packets', () => {
    const assembler = new Assembler(0, 2 ** 20);
    for (const index of range(3000)) assembler.take(data(2 + 2 * index, 1));
    expect(assembler.heldBytes).toBe(1024);
  });

  it('no early byte twice', () => {
    const assembler = new Assembler(0, 1000);
    for (const offset of [100, 100, 150, 50]) assembler.take(data(offset, 100));
    expect(assembler.heldBytes).toBe(100);
  });

  it('its place when an old packet comes again', () => {
    const assembler = new Assembler(0, 1000);
    const passed = [0, 100, 0, 100].flatMap((offset) => assembler.take(data(offset, 100)));
    expect(Buffer.concat(passed)).toHaveLength(200);
  });

  it('no empty packet', () => {
    const assembler = new Assembler(0, 1000);
    assembler.take(data(100, 0));
    expect(assembler.hasGap).toBe(false);
  });
});

describe('a sender', () => {
  function packetsOf(sender: Sender) {
    const packets = [];
    for (let packet = sender.nextPacket(0, 0); packet; packet = sender.nextPacket(0, 0))
      packets.push(decodePacket(packet));
    return packets;
  }

  it('sends a lost first packet again even when the flight is full', () => {
    const sender = new Sender(0, PROFILE);
    sender.write([new Uint8Array(5000)], () => {});
    sender.congestion.flightBytes = 5000;
    packetsOf(sender);
    sender.acknowledge(ack(2, 0, [[200, 400]]), 1);
    sender.congestion.flightBytes = 1000;
    expect(packetsOf(sender)[0]).toMatchObject({ offset: 0 });
  });

  it('keeps a bounded number of tiny packets unacknowledged, and joins the rest', () => {
    const sender = new Sender(0, PROFILE);
    const packets = range(300).flatMap(() => sender.write([Uint8Array.of(1)], () => {}) ?? packetsOf(sender));
    expect(packets).toHaveLength(256);
    sender.acknowledge(ack(256, 256), 1);
    expect(packetsOf(sender).map(({ payload }) => payload.length)).toEqual([44]);
  });

  it('cuts lost packets into a bounded number of smaller ones', () => {
    const sender = new Sender(0, { ...PROFILE, packetBytes: 50_000, windowBytes: 50_000, flightBytes: 50_000 });
    sender.write([new Uint8Array(50_000)], () => {});
    packetsOf(sender);
    sender.acknowledge(ack(1, 0), 1);
    for (const _ of range(40)) sender.congestion.lost();
    expect(packetsOf(sender)).toHaveLength(256);
  });

  it('times only the first answer to a probe', () => {
    const sender = new Sender(0, PROFILE);
    sender.probe(0, 0);
    sender.acknowledge(ack(1, 0), 10);
    const timeout = sender.congestion.probeTimeoutMs(0);
    sender.acknowledge(ack(1, 0), 15_000);
    expect(sender.congestion.probeTimeoutMs(0)).toBe(timeout);
  });

  it('is done at once with an empty write', () => {
    const done = vi.fn();
    new Sender(0, PROFILE).write([new Uint8Array(0)], done);
    expect(done).toHaveBeenCalledOnce();
  });

  it('widens its flight only when it is using it', () => {
    const congestion = new CongestionControl(PROFILE);
    congestion.measured(10, 100, 100);
    expect(congestion.flightBytes).toBe(1000);
    congestion.measured(10, 100, 900);
    expect(congestion.flightBytes).toBe(1100);
  });
});

describe('an end', () => {
  const welcome = (from: number, to: number) => encodePacket({ kind: 'welcome', version: 1, from, to, heartbeatMs: 0 });
  const loneEnd = () => new End(new SimulatedLink({}, seeded(1)), { id: 11 });
  const kindsSent = ({ link }: End) => link.sent.map((packet) => decodePacket(packet).kind);

  it.each([
    ['meant for another', welcome(22, 33)],
    ['from id 0', welcome(0, 11)],
  ])('does not pair on a welcome %s', (_, packet) => {
    const end = loneEnd();
    end.link.arrive(packet);
    expect(kindsSent(end)).toEqual(['hello']);
  });

  it('takes no data with the tag of another pair, nor any once it has ended', () => {
    const end = loneEnd();
    end.link.arrive(welcome(22, 11));
    end.link.arrive(encodePacket({ ...data(22, 5), tag: tagOf(33, 11) }));
    end.link.arrive(encodePacket(data(22, 3)));
    end.transport.abort();
    end.link.arrive(encodePacket(data(25, 7)));
    expect(end.receivedBytes).toBe(3);
  });

  it('reports a gap without waiting for more', async () => {
    const end = loneEnd();
    end.link.arrive(welcome(22, 11));
    end.link.arrive(encodePacket(data(30, 1)));
    await vi.advanceTimersByTimeAsync(0);
    expect(kindsSent(end)).toContain('ack');
  });
});
