// Ways to encode a value and decode it again.
import { deserialize, serialize } from 'node:v8';
import { Codec, type CodecOptions } from 'cablegram';
import { Encoder } from 'cbor-x';
import { type Options, Packr } from 'msgpackr';
import type { Row, Subject } from '../suite.ts';

export type RoundTrip = () => (value: unknown) => unknown;

export const cablegram =
  (options?: CodecOptions): RoundTrip =>
  () => {
    const codec = new Codec(options);
    return (value) => codec.decode(codec.encode(value));
  };

export const msgpackr =
  (options: Options): RoundTrip =>
  () => {
    const packr = new Packr(options);
    return (value) => packr.unpack(packr.pack(value));
  };

export const nodeV8: RoundTrip = () => (value) => deserialize(serialize(value));

export const json: RoundTrip = () => (value) => JSON.parse(Buffer.from(JSON.stringify(value)).toString());

export const KEEPING_REFERENCES: Record<string, RoundTrip> = {
  msgpackr: msgpackr({ structuredClone: true }),
  'cbor-x': () => {
    const encoder = new Encoder({ structuredClone: true });
    return (value) => encoder.decode(encoder.encode(value));
  },
  'node:v8': nodeV8,
};

export const WRITING_TREES: Record<string, RoundTrip> = {
  'msgpackr records': msgpackr({ useRecords: true }),
  'msgpackr bundled': msgpackr({ useRecords: true, bundleStrings: true }),
  JSON: json,
};

/** The subjects of a row in which each takes what `load` gives there and back. */
export function comparing(
  load: () => unknown,
  ours: RoundTrip,
  peers: Record<string, RoundTrip>,
): Pick<Row, 'ours' | 'peers'> {
  const subject =
    (make: RoundTrip): Subject =>
    () => {
      const value = load();
      const roundTrip = make();
      return { run: () => roundTrip(value) };
    };
  return {
    ours: subject(ours),
    peers: Object.fromEntries(Object.entries(peers).map(([name, make]) => [name, subject(make)])),
  };
}
