// Messages that are built to cost a reader as much as given limits allow.
import { take } from '../../protocol/cursor.ts';
import { readHeader, writeHeader } from '../../protocol/header.ts';
import { writeLayout } from '../../protocol/layout.ts';
import { Packing, Tag } from '../../protocol/tags.ts';
import { writeVarint } from '../../protocol/varint.ts';
import { encode } from '../../src/index.ts';

const SLACK = 8192;

function varint(value) {
  const bytes = new Uint8Array(8);
  return [...bytes.subarray(0, writeVarint(bytes, 0, value))];
}

function message(body, narrow = Buffer.alloc(0), shapes = Buffer.alloc(0)) {
  const room = new Uint8Array(64);
  const header = { flags: 0, body: body.length, narrow: narrow.length, shapes: shapes.length, wide: 0, blocks: 0 };
  const head = room.subarray(0, writeHeader(room, 0, true, header));
  return Buffer.concat([head, shapes, body, narrow]);
}

/** `count` different words of `length` characters, none of them a number. */
function words(count, length) {
  const text = Buffer.alloc(count * length, 'a');
  for (let i = 0; i < count; i++) {
    for (let place = 0; place < Math.min(4, length); place++)
      text[i * length + place] = 128 + ((i >> (7 * place)) & 127);
  }
  return text;
}

/** A container of as many `item`s as fit. Each takes `text` (a string, or the length of a word) and has `objects`. */
const filled =
  (item, { head = (count) => [Tag.Array, ...varint(count)], text = 0, objects = 0, keys = undefined } = {}) =>
  ({ maxBytes, maxObjects }) => {
    const length = typeof text === 'string' ? text.length : text;
    const count = Math.floor(Math.min((maxBytes - SLACK) / (item.length + length), (maxObjects - 1) / objects));
    const body = Buffer.concat([Buffer.from(head(count)), Buffer.alloc(count * item.length, Buffer.from(item))]);
    const narrow = typeof text === 'string' ? Buffer.alloc(count * length, text) : words(length && count, length);
    return message(
      body,
      narrow,
      keys === undefined ? undefined : Buffer.from(writeLayout({ of: 'object', keys: keys ?? undefined }), 'latin1'),
    );
  };

const short = (length) => Tag.ShortNarrow + length;
const counted = (tag) => (count) => [tag, ...varint(count)];
const times = (count, item) => Array.from({ length: count }, () => item).flat();
const records = (width, field) =>
  filled([Tag.ShortRecord, ...times(width, field)], {
    objects: 1,
    keys: Array.from({ length: width }, (_, i) => `k${i}`),
  });
const oneText =
  (tag, text, tail = []) =>
  ({ maxBytes }) => {
    const narrow = Buffer.alloc(maxBytes - SLACK, text);
    return message(Buffer.from([tag, Tag.Narrow, ...varint(narrow.length), ...tail]), narrow);
  };

/** An array of as many copies of a value as fit. */
const copies =
  (make, objects) =>
  ({ maxBytes, maxObjects }) => {
    const bytes = encode(make());
    const input = { bytes, at: 0, origin: 0, end: bytes.length };
    const header = readHeader(input, true);
    const [shapes, item, text] = [header.shapes, header.body, header.narrow].map((size) =>
      bytes.subarray(take(input, size), input.at),
    );
    const count = Math.floor(Math.min((maxBytes - SLACK) / (item.length + text.length), (maxObjects - 1) / objects));
    const body = Buffer.concat([Buffer.from(counted(Tag.Array)(count)), Buffer.alloc(count * item.length, item)]);
    return message(body, text.length > 0 ? Buffer.alloc(count * text.length, text) : undefined, shapes);
  };

const HALF = [Tag.Thousandths24, 244, 1, 0];

export const MESSAGES = {
  'packed small integers': filled([1], { head: (count) => [Tag.Numbers, ...varint(8 * count + Packing.Uint8)] }),
  nulls: filled([Tag.Null]),
  'arrays of nulls': filled([Tag.ShortArray + 15, ...times(15, [Tag.Null])], { objects: 1 }),
  fractions: filled(HALF),
  'short strings': filled([short(2)], { text: 2 }),
  'long bigints': filled([Tag.BigInt, 7, ...times(7, 7)]),
  bigints: filled([Tag.BigInt, 1, 7]),
  'one bigint': ({ maxBytes }) =>
    message(Buffer.concat([Buffer.from([Tag.BigInt, ...varint(maxBytes - SLACK)]), Buffer.alloc(maxBytes - SLACK, 7)])),
  symbols: filled([Tag.Symbol, short(4)], { text: 4 }),
  'records of 15 fields': records(15, [0]),
  'records of 1,024 fields': records(1024, [0]),
  'records of fractions': records(15, HALF),
  'one dictionary': filled([short(4), 0], { head: counted(Tag.ShortRecord), text: 4, keys: null }),
  'dictionaries with new keys': filled([Tag.ShortRecord, 2, ...times(2, [short(4), 0])], {
    text: 8,
    objects: 1,
    keys: null,
  }),
  'dictionaries with four high numbers as keys': filled([Tag.ShortRecord, 4, ...times(4, [short(2), 0])], {
    text: '61626364',
    objects: 1,
    keys: null,
  }),
  'dictionaries with a number as key': filled([Tag.ShortRecord, 1, short(4), 0], {
    text: '1000',
    objects: 1,
    keys: null,
  }),
  'one array with named properties': filled([short(4), 0], {
    head: (count) => [Tag.Sparse, 0, ...varint(count)],
    text: 4,
  }),
  'one Map': filled([short(4), 0], { head: counted(Tag.Map), text: 4 }),
  'one Set': filled([short(4)], { head: counted(Tag.Set), text: 4 }),
  'one Set of fractions': ({ maxBytes }) => encode(new Set(Array.from({ length: maxBytes / 10 }, (_, i) => i / 7))),
  'one Set of integers': ({ maxBytes }) => encode(new Set(Array.from({ length: maxBytes / 8 }, (_, i) => 7 * i))),
  'smaller Sets': (limits) =>
    filled([Tag.Set, 33, ...Array(33).keys()], { objects: 1 })({ ...limits, maxObjects: 680_000 }),
  Maps: filled([Tag.Map, 5, 0, 0, 1, 0, 2, 0, 3, 0, 4, 0], { objects: 1 }),
  Sets: filled([Tag.Set, 33, ...Array(33).keys()], { objects: 1 }),

  errors: filled([Tag.Error, 0, 0, 0], { objects: 1 }),
  'typed arrays': filled([Tag.Binary, 12, 0], { objects: 1 }),
  'regular expressions': filled([Tag.RegExp, short(4), short(0)], { text: 4, objects: 1 }),
  'regular expressions with Unicode classes': filled([Tag.RegExp, short(5), short(1)], { text: '\\p{L}u', objects: 1 }),
  'regular expressions with emoji': filled([Tag.RegExp, short(13), short(2)], { text: '\\p{RGI_Emoji}iv', objects: 1 }),
  'one regular expression': oneText(Tag.RegExp, '.|', [short(0)]),
  URLs: filled([Tag.Url, short(8)], { text: 'http://a', objects: 1 }),
  'one host name': ({ maxBytes }) => {
    const narrow = Buffer.concat([Buffer.from('http://a'), Buffer.alloc(maxBytes - SLACK, '%CC%81%CC%96')]);
    return message(Buffer.from([Tag.Url, Tag.Narrow, ...varint(narrow.length)]), narrow);
  },
  'one query': oneText(Tag.Params, 'a&'),
  'records and a cycle with hooks': ({ maxObjects }) => {
    const error = new DOMException('a');
    error.self = error;
    return encode([error, Array.from({ length: maxObjects / 3 }, (_, id) => ({ id }))]);
  },
  dates: filled([Tag.Date, 7], { objects: 1 }),
  Headers: copies(() => new Headers({ a: 'b' }), 1),
  DOMExceptions: copies(() => Object.defineProperty(new DOMException('a'), 'stack', { value: '' }), 2),
};

/** `head(count)`, then as many `item`s as fit, then `tail`. Each `?` in an item is a letter of a word of its own. */
const listed =
  (head, item, objects, tail = '') =>
  ({ maxBytes, maxObjects }) => {
    const count = Math.floor(Math.min((maxBytes - SLACK) / item.length, (maxObjects - 2) / objects));
    const body = Buffer.alloc(count * item.length, item, 'latin1');
    const places = [...item.matchAll(/\?/g)].map(({ index }) => index);
    for (let i = 0; i < count; i++) {
      for (let n = 0; n < places.length; n++) body[i * item.length + places[n]] = 0x5d + ((i >> (5 * (n % 5))) & 31);
    }
    return Buffer.concat([Buffer.from(head(count)), body, Buffer.from(tail, 'latin1')]);
  };

const sized = (token) => (count) => [token, count >> 24, count >> 16, count >> 8, count];
const packedArray = (item, objects = 0) => listed(sized(0xdd), item, objects);
/** One mark sends the whole message the long way. */
const MARK = '\x81\xa4$cg1\xa9undefined';
const markedArray = (item, objects = 0) => listed((count) => sized(0xdd)(count + 1), item, objects, MARK);
/** One of msgpackr's records with these keys, then `item`s that may use it. */
const recordArray = (keys, item) => {
  const names = keys.flatMap((key) => [0xa0 + key.length, ...Buffer.from(key)]);
  const first = [0xd4, 0x72, 0x40, 0x90 + keys.length, ...names, ...keys.map(() => 0)];
  return listed((count) => [...sized(0xdd)(count + 1), ...first], item, 1);
};
const jsonArray = (item, objects = 0) => listed(() => '[', `${item},`, objects, '0]');

/** What a server with `plain` reads from clients that do not run Cablegram. */
export const PLAIN_MESSAGES = {
  'msgpack: nulls': packedArray('\xc0'),
  'msgpack: short strings': packedArray('\xa2??'),
  'msgpack: strings beyond ASCII': packedArray('\xa2\xc3\xa9'),
  'msgpack: large integers': packedArray(`\xcf${'\x7f'.repeat(8)}`),
  'msgpack: one map': listed(sized(0xdf), '\xa5?????\0', 0),
  'msgpack: one map of numbers': listed(sized(0xdf), '\xce????\0', 0),
  'msgpack: maps with new keys': packedArray('\x82\xa5?????\0\xa6a?????\0', 1),
  'msgpack: maps with a number as key': packedArray('\x81\xa41000\0', 1),
  'msgpack: records': packedArray(`\x88${[...'abcdefgh'].map((key) => `\xa1${key}\0`).join('')}`, 1),
  'msgpack: records of msgpackr': recordArray([...'abcdefgh'], `@${'\0'.repeat(8)}`),
  'msgpack: records with a number as key': recordArray(['1000'], '@\0'),
  'msgpack: records with new keys': recordArray([], '\xd4r@\x92\xa5?????\xa6a?????\0\0'),
  'msgpack: maps beside a record': recordArray([], '\x81\0\0'),
  'msgpack: bins': packedArray('\xc4\0', 1),
  'msgpack: nulls and a mark': markedArray('\xc0'),
  'msgpack: new keys and a mark': markedArray('\x81\xa5?????\0', 1),
  'msgpack: records and a mark': markedArray('\x82\xa1a\0\xa1b\0', 1),
  'json: zeros': jsonArray('0'),
  'json: fractions': jsonArray('0.1'),
  'json: short strings': jsonArray('"?????"'),
  'json: one object': listed(() => '{', '"?????":0,', 1, '"":0}'),
  'json: objects with new keys': jsonArray('{"?????":0}', 2),
  'json: objects with a number as key': jsonArray('{"30":0}', 2),
  'json: nested arrays': ({ maxObjects }) => Buffer.from('['.repeat(maxObjects) + ']'.repeat(maxObjects)),
};
