// The table of the built-ins that hold none of the user's objects. Every format and `clone` read it, so a new one needs
// a row here, a line in protocol/binary.md and a fixture in test/values/leaves.test.ts.
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { BINARY_TYPES, ELEMENT_BYTES, Tag } from '../../protocol/tags.ts';
import type { Budget } from '../core/budget.ts';
import { costOfParsing } from '../core/costs.ts';
import { outOfRoom } from '../core/limits.ts';
import { ValueError } from '../core/value-error.ts';
import { bytesOf, copyOf, isResizable, isShared, type ResizableBuffer, tracksLength } from './binary-data.ts';
import { type Exported, type Exporter, type Importer, Reference } from './exports.ts';
import type { Fields } from './properties.ts';
import { callBuiltin, globalClass, isObject, tagOf } from './reflect.ts';

/** One row. It is recognised by the `Symbol.toStringTag` of its prototype, unless `specialLeafOf` finds it. */
export interface Leaf {
  /** Its global name. Without a `tag`, it is written as an instance of the class `cablegram.<type>`. */
  readonly type: string;
  /** For the few with a short form: their tag in the binary format, and the kind of their node in a tree. */
  readonly tag?: Tag;
  readonly node?: 'date' | 'regexp' | 'url' | 'params' | 'boxed';
  /** The names of its parts, and how to read each. A short form has one or two, and they are primitives. */
  readonly parts: readonly (readonly [name: string, read: (value: never, to: Exporter) => unknown])[];
  /** Puts it together. The parts come from data, so it throws if they are not what they should be. */
  create(...parts: unknown[]): object;
  /** The memory that `create` takes, where that does not follow from the size of the message. */
  cost?(...parts: unknown[]): number;
  /** Whether this runtime has it. Default: whether there is a global named `type`. */
  exists?(): boolean;
}

function need(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new TypeError(problem);
}

function text(part: unknown): string {
  need(typeof part === 'string', 'a string is missing');
  return part;
}

function count(part: unknown): number {
  need(Number.isSafeInteger(part) && (part as number) >= 0, 'a length is missing');
  return part as number;
}

function bytes(part: unknown): Uint8Array<ArrayBuffer> {
  need(ArrayBuffer.isView(part), 'binary data is missing');
  return bytesOf(part) as Uint8Array<ArrayBuffer>;
}

/** As `callBuiltin`, but without its look-ups, since dates are common. */
export function timeOf(date: object): number {
  try {
    return Date.prototype.getTime.call(date);
  } catch {
    return (date as Date).getTime();
  }
}

const LAST_TIME = 8.64e15;

const boxed = (type: string): Leaf => ({
  type,
  tag: Tag.Boxed,
  node: 'boxed',
  parts: [['value', (box: object) => callBuiltin(box, type, 'valueOf')]],
  create(value) {
    need(value !== undefined && typeof value !== 'object', 'only a primitive can be boxed');
    return Object(value);
  },
});

const temporal = (name: string): Leaf => ({
  type: `Temporal.${name}`,
  parts: [['text', (value: object) => value.toString()]],
  create: (iso) => (globalClass(`Temporal.${name}`) as unknown as { from(iso: string): object }).from(text(iso)),
  cost: () => 2048,
});

function exported(value: object, to: Exporter, refusal: string): Exported {
  const standIn = to.export(value);
  if (standIn) return standIn;
  throw new ValueError('UNSUPPORTED_VALUE', refusal);
}

const blobBytes = (blob: Blob, to: Exporter): Exported =>
  exported(
    blob,
    to,
    'A Blob or File cannot be read synchronously; send it over a channel, or encode `await blob.arrayBuffer()`',
  );

export const isBlob = (value: unknown): value is Blob => /^(?:Blob|File)$/.test(tagOf(value));

const blobParts = (part: unknown): BlobPart[] => [isBlob(part) ? part : bytes(part)];

/** The iterator of node-fetch joins cookies, which cannot be parted again; its `raw` does not. */
function headerList(headers: Headers & { raw?(): Record<string, string[]> }): string[][] {
  if (typeof headers.raw !== 'function') return [...headers];
  return Object.entries(headers.raw()).flatMap(([name, values]) => values.map((value) => [name, value]));
}

const json = JSON as { rawJSON?(text: string): object; isRawJSON?(value: unknown): boolean };

const RAW_JSON: Leaf = {
  type: 'RawJSON',
  parts: [['text', (raw: { rawJSON: string }) => raw.rawJSON]],
  create: (source) => json.rawJSON?.(text(source)) as object,
  exists: () => json.rawJSON !== undefined,
};

/** The most that data may ask for. Each such buffer reserves this much of the address space, and a mapping of its own. */
const MAX_RESERVED = 2 ** 32;

const RESIZABLE_BUFFER: Leaf = {
  type: 'ResizableArrayBuffer',
  parts: [
    ['bytes', (buffer: ArrayBuffer) => copyOf(bytesOf(buffer))],
    ['maxByteLength', (buffer: ResizableBuffer) => Math.min(buffer.maxByteLength, MAX_RESERVED)],
  ],
  create(contents, max) {
    need(bytes(contents).length <= count(max) && count(max) <= MAX_RESERVED, 'its maxByteLength is out of range');
    const buffer: ArrayBuffer = Reflect.construct(ArrayBuffer, [bytes(contents).length, { maxByteLength: max }]);
    new Uint8Array(buffer).set(bytes(contents));
    return buffer;
  },
  cost: () => 2 ** 20,
  exists: () => 'resize' in ArrayBuffer.prototype,
};

const SHARED_BUFFER: Leaf = {
  type: 'SharedArrayBuffer',
  parts: [
    [
      'buffer',
      (buffer: SharedArrayBuffer, to) =>
        exported(
          buffer,
          to,
          'A SharedArrayBuffer is shared only between threads; to send a copy, use `new Uint8Array(buffer)`',
        ),
    ],
  ],
  create(buffer) {
    need(isObject(buffer) && isShared(buffer), 'its memory is missing');
    return buffer;
  },
};

/** A view that goes with its whole buffer, because that is shared or resizable. */
const VIEW: Leaf = {
  type: 'View',
  parts: [
    ['type', (view: object) => (globalThis.Buffer?.isBuffer(view) ? 'Buffer' : tagOf(view))],
    ['buffer', (view: ArrayBufferView) => view.buffer],
    ['byteOffset', (view: ArrayBufferView) => view.byteOffset],
    ['byteLength', (view: ArrayBufferView) => (tracksLength(view) ? null : bytesOf(view).length)],
  ],
  create(type, buffer, offset, size) {
    const code = BINARY_TYPES.indexOf(text(type));
    need(code > 0 && tagOf(buffer).endsWith('ArrayBuffer'), 'its type or its buffer is missing');
    const place = [buffer, count(offset), size === null ? undefined : count(size) / ELEMENT_BYTES[code]];
    const view = Reflect.construct(globalClass(type === 'Buffer' ? 'Uint8Array' : text(type)) as never, place);
    return type === 'Buffer' && globalThis.Buffer ? Object.setPrototypeOf(view, Buffer.prototype) : view;
  },
  exists: () => true,
};

/** No prototype leads to this row, so only an exporter can have one written. */
export const REFERENCE: Leaf = {
  type: 'Reference',
  parts: [
    ['kind', (reference: Reference) => reference.kind],
    ['id', (reference: Reference) => reference.id],
  ],
  create: (kind, id) => new Reference(text(kind), count(id)),
  cost: () => 2048,
  exists: () => true,
};

export const LEAVES: readonly Leaf[] = [
  {
    type: 'Date',
    tag: Tag.Date,
    node: 'date',
    parts: [['time', timeOf]],
    create(time) {
      const isTime = Number.isInteger(time) && Math.abs(time as number) <= LAST_TIME;
      need(isTime || Number.isNaN(time), 'a date has no valid time');
      return new Date(time as number);
    },
  },
  {
    type: 'RegExp',
    tag: Tag.RegExp,
    node: 'regexp',
    parts: [
      ['source', (regexp: RegExp) => `${regexp.source}`],
      ['flags', (regexp: RegExp) => `${regexp.flags}`],
    ],
    create: (source, flags) => new RegExp(text(source), text(flags)),
    cost: (source, flags) => costOfParsing('regexp', text(source), text(flags)),
  },
  {
    type: 'URL',
    tag: Tag.Url,
    node: 'url',
    parts: [['href', (url: URL) => `${url.href}`]],
    create: (href) => new URL(text(href)),
    cost: (href) => costOfParsing('url', text(href)),
  },
  {
    type: 'URLSearchParams',
    tag: Tag.Params,
    node: 'params',
    parts: [['query', (params: object) => callBuiltin(params, 'URLSearchParams', 'toString')]],
    // The constructor drops one leading `?`, which would otherwise be the query's own.
    create: (query) => new URLSearchParams(`?${text(query)}`),
    cost: (query) => costOfParsing('params', text(query)),
  },
  ...['Number', 'String', 'Boolean', 'BigInt', 'Symbol'].map(boxed),
  {
    type: 'Headers',
    // No name or value can hold a line break.
    parts: [
      [
        'text',
        (headers: Headers) =>
          headerList(headers)
            .map(([name, value]) => `${name}: ${value}\n`)
            .join(''),
      ],
    ],
    create(lines) {
      const headers = new Headers();
      for (const line of text(lines).split('\n').filter(Boolean)) {
        const colon = line.indexOf(':');
        headers.append(line.slice(0, Math.max(0, colon)), line.slice(colon + 1));
      }
      return headers;
    },
    cost: (lines) => 1024 + 64 * text(lines).length,
  },
  {
    type: 'Blob',
    parts: [
      ['bytes', blobBytes],
      ['type', (blob: Blob) => blob.type],
    ],
    create: (contents, type) => new Blob(blobParts(contents), { type: text(type) }),
    cost: (contents) => 2048 + (ArrayBuffer.isView(contents) ? contents.byteLength : 0),
  },
  {
    type: 'File',
    parts: [
      ['bytes', blobBytes],
      ['type', (file: File) => file.type],
      ['name', (file: File) => file.name],
      ['lastModified', (file: File) => file.lastModified],
    ],
    create(contents, type, name, lastModified) {
      need(typeof lastModified === 'number', 'its time is missing');
      return new File(blobParts(contents), text(name), { type: text(type), lastModified });
    },
    cost: (contents) => 2048 + (ArrayBuffer.isView(contents) ? contents.byteLength : 0),
  },
  ...['Instant', 'ZonedDateTime', 'Duration'].map(temporal),
  ...['Date', 'Time', 'DateTime', 'YearMonth', 'MonthDay'].map((name) => temporal(`Plain${name}`)),
  RAW_JSON,
  RESIZABLE_BUFFER,
  SHARED_BUFFER,
  VIEW,
];

/** The row of a standard class that has no short form. */
export const leafNamed = (type: string): Leaf | undefined =>
  [...LEAVES, REFERENCE].find((row) => row.type === type && !row.tag);

export const leafExists = (leaf: Leaf): boolean => leaf.exists?.() ?? globalClass(leaf.type) !== undefined;

/** The row for binary data, or an object with no prototype, that is more than its prototype says. */
export function specialLeafOf(value: object, type: string, to: Exporter): Leaf | undefined {
  if (type === 'Object') return json.isRawJSON?.(value) ? RAW_JSON : undefined;
  if (type === 'ArrayBuffer') return isResizable(value) ? RESIZABLE_BUFFER : undefined;
  // Asking a small typed array for its buffer is slow, so it is asked only where the answer counts.
  if (!to.sharesMemory) return undefined;
  const { buffer } = value as ArrayBufferView;
  return isShared(buffer) || (to.cloning && isResizable(buffer)) ? VIEW : undefined;
}

/** Puts together a value of a standard class from its fields in data. */
export function createLeaf(
  leaf: Leaf,
  state: Fields,
  { budget, importer }: { budget?: Pick<Budget, 'spend'>; importer?: Importer },
): object {
  const parts = leaf.parts.map(([name]) => state[name]);
  try {
    if (leaf.cost) budget?.spend(leaf.cost(...parts));
    const value = leaf.create(...parts);
    if (!(value instanceof Reference)) return value;
    const imported = importer?.import(value);
    if (imported) return imported.value as object;
    throw new CablegramError(
      'UNSUPPORTED_VALUE',
      'The data holds a reference to a remote object, which only rpc can take',
    );
  } catch (cause) {
    const { code, message } = (cause instanceof CablegramError ? cause : outOfRoom(cause)) ?? {
      code: 'MALFORMED' as const,
      message: `The data holds a bad ${leaf.type}: ${reasonOf(cause).slice(0, 120)}`,
    };
    throw new ValueError(code, message, { cause });
  }
}

export const missingLeaf = ({ type }: Leaf): ValueError =>
  new ValueError('UNSUPPORTED_VALUE', `The data holds a ${type}, which this runtime does not have`);
