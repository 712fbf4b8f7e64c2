// Binary messages that are built to cost a reader as much as given limits allow.
import { Header } from '../../protocol/header.ts';
import { writeLayout } from '../../protocol/layout.ts';
import { Packing, Tag } from '../../protocol/tags.ts';
import { writeVarint } from '../../protocol/varint.ts';

const SLACK = 8192;

function varint(value) {
  const bytes = new Uint8Array(8);
  return [...bytes.subarray(0, writeVarint(bytes, 0, value))];
}

function message(body, narrow = Buffer.alloc(0), shapes = Buffer.alloc(0)) {
  const header = Object.assign(new Header(), { body: body.length, narrow: narrow.length, shapes: shapes.length });
  const head = new Uint8Array(header.size(true));
  header.write(head, 0, true);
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
      keys === undefined ? undefined : writeLayout({ of: 'object', keys: keys ?? undefined }),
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
const HALF = [Tag.Thousandths24, 244, 1, 0];

export const MESSAGES = {
  'packed small integers': filled([1], { head: (count) => [Tag.Numbers, ...varint(8 * count + Packing.Uint8)] }),
  nulls: filled([Tag.Null]),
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
};
