// Ways to encode a value and decode it again, and ways to copy it.
import { deserialize, serialize } from 'node:v8';
import { Codec, type CodecOptions, clone, decode, encode } from 'cablegram';
import { Encoder } from 'cbor-x';
import { cloneDeep } from 'es-toolkit';
import { copy } from 'fast-copy';
import { klona } from 'klona';
import { klona as klonaJson } from 'klona/json';
import { type Options, Packr } from 'msgpackr';
import rfdc from 'rfdc';
import type { Row, Subject } from '../suite.ts';

/** Made in the subject's process, and only there. */
export type RoundTrip = () => (value: unknown) => unknown;

/** Rows that share a process then share one instance too, with all that it has cached. */
export function shared<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

export const cablegram = (options: CodecOptions): RoundTrip =>
  shared(() => {
    const codec = new Codec(options);
    return (value) => codec.decode(codec.encode(value));
  });

export const msgpackr = (options: Options): RoundTrip =>
  shared(() => {
    const packr = new Packr(options);
    return (value) => packr.unpack(packr.pack(value));
  });

export const nodeV8: RoundTrip = () => (value) => deserialize(serialize(value));

/** Our way to do a job, and the peers' ways. */
export interface Contest {
  ours: RoundTrip;
  peers: Record<string, RoundTrip>;
}

export const KEEPING_REFERENCES: Contest = {
  ours: () => (value) => decode(encode(value)),
  peers: {
    msgpackr: msgpackr({ structuredClone: true }),
    'cbor-x': shared(() => {
      const encoder = new Encoder({ structuredClone: true });
      return (value) => encoder.decode(encoder.encode(value));
    }),
    'node:v8': nodeV8,
  },
};

const treeCodec = shared(() => new Codec({ references: false }));

export const WRITING_TREES: Contest = {
  ours: () => {
    const codec = treeCodec();
    return (value) => codec.decode(codec.encode(value));
  },
  peers: {
    'msgpackr records': msgpackr({ useRecords: true }),
    'msgpackr bundled': msgpackr({ useRecords: true, bundleStrings: true }),
    JSON: () => (value) => JSON.parse(Buffer.from(JSON.stringify(value)).toString()),
  },
};

/** One message with our defaults, against the peers in every form, whether they keep references or not. */
export const ONE_MESSAGE: Contest = {
  ours: KEEPING_REFERENCES.ours,
  peers: { JSON: WRITING_TREES.peers.JSON, msgpackr: msgpackr({ useRecords: false }), 'node:v8': nodeV8 },
};

export const COPYING_GRAPHS: Contest = {
  ours: () => clone,
  peers: { 'fast-copy': () => copy, 'es-toolkit': () => cloneDeep, structuredClone: () => structuredClone },
};

export const COPYING_TREES: Contest = {
  ours: () => {
    const codec = treeCodec();
    return (value) => codec.clone(value);
  },
  peers: { rfdc: shared(() => rfdc()), klona: () => klona, 'klona/json': () => klonaJson },
};

/** The subjects of a row in which each takes the values that `load` gives there and back, one at a time. */
export function comparing(load: () => readonly unknown[], { ours, peers }: Contest): Pick<Row, 'ours' | 'peers'> {
  const subject =
    (make: RoundTrip): Subject =>
    () => {
      const values = load();
      const roundTrip = make();
      const run = (): unknown => {
        let last: unknown;
        for (const value of values) last = roundTrip(value);
        return last;
      };
      return { run, count: values.length };
    };
  return {
    ours: subject(ours),
    peers: Object.fromEntries(Object.entries(peers).map(([name, make]) => [name, subject(make)])),
  };
}
