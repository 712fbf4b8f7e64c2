// The formats other than the native one: a round trip of each document.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Codec, type Format } from 'cablegram';
import { msgpack } from 'cablegram/msgpack';
import { urlText } from 'cablegram/text';
import { xml } from 'cablegram/xml';
import { Packr } from 'msgpackr';
import { CORPUS, type Document, readJson } from '../corpus.ts';
import type { Row, Subject, Suite } from '../suite.ts';

const JSON_PEER = 'JSON + deflate + base64url';

const toJsonWord = (value: unknown): string => deflateRawSync(JSON.stringify(value)).toString('base64url');
const fromJsonWord = (word: string): unknown => JSON.parse(inflateRawSync(Buffer.from(word, 'base64url')).toString());

function rowsOf({ name, path }: Document): Row[] {
  const load = (): unknown => readJson(path);

  const timed =
    (roundTrip: (value: unknown) => unknown, copies = 1): Subject =>
    () => {
      const value = copies === 1 ? load() : Array.from({ length: copies }, load);
      return { run: () => roundTrip(value), count: copies };
    };
  const through = (format: Format, codec = new Codec()) => {
    return (value: unknown) => codec.decode(codec.encode(value, { format }), { format });
  };
  const packr = new Packr({ useRecords: false });

  return [
    {
      group: 'urlText, time',
      name,
      ours: timed(through(urlText)),
      peers: { [JSON_PEER]: timed((value) => fromJsonWord(toJsonWord(value))) },
    },
    {
      group: 'urlText, length',
      name,
      unit: 'characters',
      ours: () => ({ read: () => new Codec().encode(load(), { format: urlText }).length }),
      peers: { [JSON_PEER]: () => ({ read: () => toJsonWord(load()).length }) },
    },
    {
      group: 'msgpack with references: false',
      name,
      ours: timed(through(msgpack, new Codec({ references: false }))),
      peers: { 'bare msgpackr': timed((value) => packr.unpack(packr.pack(value))) },
    },
    {
      // The peer is this library on a quarter of the data: a ratio near 1 means that time is linear in size.
      group: 'XML, time per copy at four times the size',
      name,
      ours: timed(through(xml), 4),
      peers: { 'one copy': timed(through(xml)) },
    },
  ];
}

/** These formats are slow enough that a few documents fill the time that a run can give them. */
const suite: Suite = () =>
  CORPUS.filter(({ name }) => /media types|flight log|translated/.test(name))
    .flatMap(rowsOf)
    .map((row) => ({ ...row, process: 'formats' }))
    .sort((a, b) => `${a.group}`.localeCompare(`${b.group}`));

export default suite;
