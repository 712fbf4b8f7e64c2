const MAX_BYTES = 64 * 1024;
const EDGE_BYTES = [0, 1, 0x0f, 0x10, 0x3f, 0x40, 0x7f, 0x80, 0xc0, 0xfe, 0xff];
/** Large counts, as varints, as fixed-width numbers and as text. */
const LARGE = [
  [0xff, 0xff, 0x03],
  [0xff, 0xff, 0xff, 0x1f],
  [0xff, 0xff, 0xff, 0xff, 0x0f],
  [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x0f],
  [0xff, 0xff, 0xff, 0xff],
  [0x7f, 0xff, 0xff, 0xff],
  '4294967294',
  '99999999',
].map((large) => Buffer.from(large as string));

/** A damaged copy of one of `corpus`. */
export function mutate(corpus: Uint8Array[], words: Uint8Array[], random: () => number): Uint8Array {
  const below = (count: number) => Math.floor(random() * count);
  const oneOf = (list) => list[below(list.length)];
  const pieceOf = (bytes: Uint8Array) => {
    const start = below(bytes.length);
    return bytes.subarray(start, start + 1 + below(oneOf([4, 16, 256])));
  };
  let bytes: Uint8Array = oneOf(corpus);
  for (let edits = oneOf([1, 1, 1, 2, 2, 3, 8]); edits > 0; edits--) {
    const at = below(bytes.length + 1);
    const piece: Uint8Array = oneOf([
      () => Uint8Array.of(bytes[at] ^ (1 << below(8))),
      () => Uint8Array.of(bytes[at] + below(5) - 2),
      () => Uint8Array.of(below(256)),
      () => Uint8Array.of(oneOf(EDGE_BYTES)),
      () => oneOf(LARGE),
      () => oneOf(words) ?? pieceOf(bytes),
      () => pieceOf(oneOf(corpus)),
      () => new Uint8Array(0),
      () => Buffer.concat(Array(oneOf([2, 3, 10, 200, 3000])).fill(bytes.subarray(at, at + 1 + below(12)))),
    ])();
    const removed = oneOf([piece.length, piece.length, piece.length, 0, 0, 1 + below(8), below(bytes.length)]);
    bytes = Buffer.concat([bytes.subarray(0, at), piece, bytes.subarray(at + removed)]).subarray(0, MAX_BYTES);
  }
  return bytes;
}
