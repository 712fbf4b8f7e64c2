import assert from 'node:assert';
import { type Channel, Codec, defineClass } from '../../src/index.ts';
import { numbered } from '../support/numbered.ts';

class Station {
  neighbours: Station[] = [];
  constructor(readonly id: number) {}
}

export const codec = new Codec({ types: [defineClass(Station, { name: 'soak.Station' })] });

/** More than a replay window, and than a NATS message. */
const LARGEST_BYTES = 5 * 2 ** 20;
const SAMPLES = Float64Array.from({ length: LARGEST_BYTES / 8 }, (_, at) => Math.sin(at));
const LONGEST_BURST = 400;

/** The message of that number. Most are small records. */
export function message(index: number, largestBytes = LARGEST_BYTES): unknown {
  if (index % 1009 === 500) {
    const share = (index * Math.SQRT2) % 1;
    return { index, samples: SAMPLES.subarray(-1 - Math.floor((share ** 4 * largestBytes) / 8)) };
  }
  if (index % 101 === 50) return new Map([[index, `${index} °C ☃ `.repeat(index % 200)]]);
  // With ever new keys, the tables of shapes would fill and empty by megabytes, which could hide a leak.
  if (index % 11 === 5) return { [`key ${index % 50}`]: new Date(index) };
  if (index % 7 !== 3) return numbered(index);
  const [station, other] = [new Station(index), new Station(-index)];
  station.neighbours.push(other, other);
  other.neighbours.push(station);
  return station;
}

export async function echo(channel: Channel) {
  for await (const received of channel) await channel.send(received);
}

/** Talks to an `echo`, and throws unless every message comes back whole, once and in order. */
export class Conversation {
  echoed = 0;

  constructor(
    readonly channel: Channel,
    readonly random: () => number,
    readonly largestBytes?: number,
  ) {}

  async burst(count = Math.ceil(this.random() * LONGEST_BURST)) {
    const { channel, largestBytes, echoed: first } = this;
    const borrow = this.random() < 0.5;
    const send = async () => {
      for (let index = first; index < first + count; index++)
        await channel.send(message(index, largestBytes), { borrow });
    };
    const receive = async () => {
      for (; this.echoed < first + count; this.echoed++) {
        const problem = `Message ${this.echoed} was lost, repeated or changed`;
        assert.deepStrictEqual(await channel.receive(), message(this.echoed, largestBytes), problem);
      }
    };
    // A send's failure ends the reading too, which must first get to check all that did arrive.
    const sending = send().catch((error) => channel.abort(error));
    await receive();
    await sending;
  }

  async talk(goOn: () => boolean) {
    do await this.burst();
    while (goOn());
  }

  /** Closes in order, and checks that nothing more came. */
  async finish() {
    await this.channel.close();
    assert.strictEqual(await this.channel.closed, undefined);
    await assert.rejects(this.channel.receive(), { code: 'CLOSED' }, 'A message came that was not sent');
  }
}
