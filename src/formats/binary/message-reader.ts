// Finds the sections of a message and reads it.
import { readNarrow } from '../../../protocol/characters.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { Flag, readHeader } from '../../../protocol/header.ts';
import { Bound } from '../../../protocol/tags.ts';
import { type Limits, outOfRoom, overLimit } from '../../core/limits.ts';
import { hookFailed, ValueError } from '../../core/value-error.ts';
import { HOST_IS_BIG_ENDIAN } from '../../values/binary-data.ts';
import type { Importer } from '../../values/exports.ts';
import { NO_TEXT, textSection, WINDOW } from './input.ts';
import { PARTS, type Reader, readRoot } from './reader.ts';
import type { ReaderShape, ReaderShapes, ShapeTable } from './reader-shapes.ts';
import type { Setup } from './setup.ts';

const NONE: never[] = [];

/** As with `newWriter`, each message has its own. */
export const newReader = (setup: Setup, bytes: Uint8Array, start: number, end: number, limits: Limits): Reader => ({
  setup,
  parts: PARTS,
  bytes,
  limits,
  origin: start,
  at: start,
  end,
  shapes: NONE as ReaderShape[],
  ring: NONE,
  narrow: NO_TEXT,
  wide: NO_TEXT,
  cloning: false,
  borrow: false,
  foreignOrder: false,
  blocksStart: 0,
  blocksAt: 0,
  blocksEnd: 0,
  elementsLeft: 0,
  ringCount: 0,
  view: null,
  budget: null,
  outOfBand: null,
  outOfBandAt: 0,
  importer: null,
  objectCount: 0,
  objects: null,
  path: null,
  unsettled: 0,
  hasSparse: false,
  later: null,
  loader: null,
});

/** Gives a reader what came beside its message. */
export function attach(reader: Reader, blocks: readonly unknown[] | undefined, importer: Importer | undefined): void {
  reader.outOfBand = blocks ?? null;
  reader.importer = importer ?? null;
}

/** `table` has the connection's shapes. Without it, the message must be complete in itself. */
export function readMessage(reader: Reader, known: ReaderShapes, table: ShapeTable | undefined): unknown {
  const { bytes, origin, end, outOfBand, limits } = reader;
  try {
    const { flags, body, shapes, narrow, wide, blocks } = readHeader(reader, table === undefined);
    const { at } = reader;
    const bodyEnd = at + shapes + body;
    // In a small message, one native call converts the shapes and the narrow text.
    const isSmall = shapes > 0 && shapes + body + narrow <= WINDOW;
    const text =
      shapes === 0 || shapes > Bound.ShapeBytes ? '' : readNarrow(bytes, at, isSmall ? bodyEnd + narrow : at + shapes);
    reader.end = at + shapes;
    // Before anything else can fail, so that a connection's table stays in step with the other end's.
    reader.shapes =
      table !== undefined && flags & Flag.SharedShapes
        ? known.readInto(table, reader, text, (flags & Flag.ForgetShapes) !== 0)
        : known.read(reader, text, [], shapes);
    let size = end - origin;
    for (let i = 0; outOfBand !== null && i < outOfBand.length; i++) size += (outOfBand[i] as Uint8Array).length;
    if (size > limits.maxBytes) throw overLimit('maxBytes', limits.maxBytes);
    reader.end = bodyEnd;
    reader.elementsLeft = body;
    if (narrow > 0)
      reader.narrow = isSmall
        ? textSection(text, at, bodyEnd - at, bodyEnd + narrow, 1)
        : textSection('', bodyEnd, 0, bodyEnd + narrow, 1);
    if (wide > 0) reader.wide = textSection('', bodyEnd + narrow, 0, bodyEnd + narrow + wide, 2);
    // The ring grows if need be.
    reader.ring = new Array(body < 2 * Bound.RecentStrings ? (body >> 1) + 4 : Bound.RecentStrings);
    reader.blocksStart = reader.blocksAt = end - blocks;
    reader.blocksEnd = end;
    reader.foreignOrder = ((flags & Flag.BigEndian) !== 0) !== HOST_IS_BIG_ENDIAN;
    if (flags & Flag.References) link(reader);
    return readRoot(reader);
  } catch (thrown) {
    throw asError(thrown);
  }
}

/** Makes a reader ready for references. */
export function link(reader: Reader): void {
  reader.objects = [];
  reader.path = [];
}

export function asError(thrown: unknown): CablegramError {
  if (thrown instanceof CablegramError) return thrown;
  if (thrown instanceof ValueError) return thrown.at(undefined);
  // Hooks are called under guard. This leaves the function given to `t.instance`, and getters that a check reads.
  return outOfRoom(thrown) ?? hookFailed('Checking a field', thrown).at(undefined);
}
