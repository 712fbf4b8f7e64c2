// Puts a body and its sections together as a message.
import { writeNarrow, writeWide } from '../../../protocol/characters.ts';
import { Flag, withBlocks, writeHeader } from '../../../protocol/header.ts';
import type { Limits } from '../../core/limits.ts';
import { allocate, HOST_IS_BIG_ENDIAN } from '../../values/binary-data.ts';
import type { Exporter } from '../../values/exports.ts';
import { checkSize, HEADROOM } from './output.ts';
import type { Setup } from './setup.ts';
import { type MessageSink, NO_BLOCKS } from './sink.ts';
import { LEAD_BYTES, type Workspace } from './workspace.ts';
import { saverOf, type Writer, writeBody } from './writer.ts';
import { FREE_KEYS, type SentShapes, type WriterShape } from './writer-shapes.ts';

/** V8 keeps a typed array of up to this many bytes in its own heap, and a native call would first have to move it. */
const ON_HEAP_BYTES = 64;
/** Below this, a loop beats making a view for `set`. */
const SHORT_COPY = 48;
const BYTE_ORDER = HOST_IS_BIG_ENDIAN ? Flag.BigEndian : 0;

/** The workspace's buffer has the body up to `bodyEnd`, and then the header up to `headerEnd`. */
export interface MessageWriter extends Writer {
  bodyEnd: number;
  headerEnd: number;
  length: number;
}

/**
 * Each message has a writer of its own, so nothing needs resetting. It is one literal, and functions work on it, because
 * a new process pays for each function and constructor that a message passes through. V8 copies `null` with the literal,
 * where it would have to store `undefined`.
 */
export const newWriter = (
  setup: Setup,
  space: Workspace<WriterShape>,
  root: unknown,
  limits: Limits,
  exporter: Exporter,
): MessageWriter => ({
  setup,
  space,
  root,
  limits,
  exporter,
  bytes: space.bytes,
  safe: space.bytes.length - HEADROOM,
  isCareful: ++space.stamp < space.carefulUntil,
  looksForSymbols: setup.options.symbolKeys,
  free: FREE_KEYS,
  met: [],
  index: null,
  passed: null,
  leadLength: 0,
  leadRoom: LEAD_BYTES,
  narrow: '',
  wide: '',
  batchLength: 0,
  tagCount: 0,
  batches: null,
  narrowBytes: 0,
  wideBytes: 0,
  ring: null,
  ringCount: 0,
  sent: null,
  defined: null,
  definitions: '',
  tableSize: 0,
  tableBytes: 0,
  earned: 0,
  sightings: null,
  detaches: false,
  objectCount: 0,
  hasReferences: false,
  blocks: null,
  attachments: null,
  standIns: null,
  later: null,
  deepObjects: null,
  saver: null,
  bodyEnd: 0,
  headerEnd: 0,
  length: 0,
});

/** Makes it a message for a channel. Without `sent`, it defines all its shapes itself. */
export function forChannel(writer: Writer, sent: SentShapes | undefined): void {
  writer.detaches = true;
  if (sent === undefined) return;
  writer.sent = sent;
  writer.tableSize = sent.numbers.size;
  writer.tableBytes = sent.bytes;
  writer.earned = sent.earned;
}

/** Runs all the user's code, and works out the length. */
export function writeMessage(writer: MessageWriter): void {
  try {
    const body = writeBody(writer, writer.root);
    const { sent, blocks } = writer;
    let flags = writer.hasReferences ? BYTE_ORDER | Flag.References : BYTE_ORDER;
    if (sent !== null) flags |= sent.wasEmptied ? Flag.SharedShapes | Flag.ForgetShapes : Flag.SharedShapes;
    const shapes = sent === null ? writer.tableBytes : writer.tableBytes - sent.bytes;
    const narrow = writer.leadLength + writer.narrowBytes + writer.narrow.length;
    const wide = writer.wideBytes + 2 * writer.wide.length;
    const header = { flags, body, shapes, narrow, wide, blocks: blocks === null ? 0 : blocks.size };
    writer.narrowBytes = narrow;
    writer.wideBytes = wide;
    writer.bodyEnd = body;
    writer.headerEnd = writeHeader(writer.bytes, body, !writer.detaches, header);
    writer.length = writer.headerEnd + shapes + narrow + wide;
    if (header.blocks > 0) writer.length = withBlocks(writer.length, header.blocks);
    checkSize(writer, blocks === null ? writer.length : writer.length + blocks.check());
  } catch (thrown) {
    throw saverOf(writer).explain(thrown);
  }
}

function copyMessage(writer: MessageWriter, target: Uint8Array, start: number): void {
  const { bytes, bodyEnd, headerEnd, batches, blocks, definitions, space, leadLength } = writer;
  let at = start;
  for (let i = bodyEnd; i < headerEnd; i++) target[at++] = bytes[i];
  if (writer.defined !== null) at = writeNarrow(target, at, definitions);
  if (bodyEnd > SHORT_COPY) target.set(bytes.subarray(0, bodyEnd), at);
  else for (let i = 0; i < bodyEnd; i++) target[at + i] = bytes[i];
  at += bodyEnd;
  let wideAt = at + writer.narrowBytes;
  for (let i = 0; i < leadLength; i++) target[at++] = space.lead[i];
  for (let i = 0; batches !== null && i < batches.length; i += 2) {
    at = writeNarrow(target, at, batches[i]);
    wideAt = writeWide(target, wideAt, batches[i + 1]);
  }
  if (writer.narrow !== '') writeNarrow(target, at, writer.narrow);
  if (writer.wideBytes > 0) wideAt = writeWide(target, wideAt, writer.wide);
  blocks?.copyTo(target, wideAt, start + writer.length - blocks.size);
}

/** The message in memory of its own. */
export function toBytes(writer: MessageWriter): Uint8Array {
  const { length } = writer;
  if (length <= ON_HEAP_BYTES) {
    copyMessage(writer, writer.bytes, ON_HEAP_BYTES);
    return writer.bytes.slice(ON_HEAP_BYTES, ON_HEAP_BYTES + length);
  }
  const bytes = allocate(length);
  copyMessage(writer, bytes, 0);
  return bytes;
}

export function sendTo(writer: MessageWriter, sink: MessageSink): void {
  const at = sink.reserve(writer.length, writer.blocks?.detached(false) ?? NO_BLOCKS, writer.attachments ?? undefined);
  copyMessage(writer, sink.bytes, at);
  writer.sent?.commit(writer);
}

/** For a message that has late bytes. It shares no memory with the value, and the function is to be called when they have been read. */
export function toUnfinished(writer: MessageWriter): () => { bytes: Uint8Array; blocks: readonly Uint8Array[] } {
  const bytes = toBytes(writer);
  const blocks = writer.blocks?.detached(true) ?? NO_BLOCKS;
  const { uncopied = [], size = 0 } = writer.blocks ?? {};
  const late = uncopied.filter(({ offset, isLate }) => isLate && offset >= 0);
  return () => {
    for (const { view, offset } of late) bytes.set(view, bytes.length - size + offset);
    return { bytes, blocks };
  };
}
