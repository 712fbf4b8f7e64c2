import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { Piece, PieceReader, writePiece } from '../../protocol/pieces.ts';
import { Compressor } from '../../src/channel/compression.ts';
import { fflateCompression } from '../../transports/internal/compression/fflate.ts';
import { zlibCompression } from '../../transports/internal/compression/zlib.ts';

const { pieces, malformed } = JSON.parse(readFileSync(new URL('../../protocol/vectors/pieces.json', import.meta.url)));
const bytesOf = (hex) => Buffer.from(hex, 'hex');
const hexOf = (bytes) => Buffer.from(bytes).toString('hex');

function read(hex) {
  const found = [];
  const piece = (type, lane, body) => found.push({ type, lane, body: hexOf(body) });
  new PieceReader({ piece, bytes: (lane, body) => piece(Piece.Bytes, lane, body) }).push(bytesOf(hex));
  return found;
}

test.each(pieces)('the piece $hex is written and read', ({ hex, type, lane, body }) => {
  expect(hexOf(writePiece(type, lane, bytesOf(body)))).toBe(hex);
  expect(read(hex)).toEqual([{ type, lane, body }]);
});

test.each(malformed)('the header %s is refused', (hex) => {
  expect(() => read(hex)).toThrow(expect.objectContaining({ code: 'MALFORMED' }));
});

test.each([zlibCompression, fflateCompression])('%o inflates the vectors', async (load) => {
  const compression = await load();
  const history = compression.inflater();
  for (const { type, body, inflated } of pieces.filter((piece) => piece.inflated)) {
    const inflater = type === Piece.Deflated ? history : compression.inflater();
    expect(hexOf(inflater.inflate(bytesOf(body)))).toBe(inflated);
  }
});

test('the shared inflater is closed and replaced when a piece cannot be read', () => {
  const zlib = zlibCompression();
  const made = [];
  const inflater = () => {
    const each = zlib.inflater();
    made.push(vi.spyOn(each, 'close'));
    return each;
  };
  const compressor = new Compressor({ ...zlib, inflater });
  const tooLarge = zlib.deflater().deflate(new Uint8Array(66_000)).slice();
  expect(() => compressor.unpack(Piece.DeflatedAlone, tooLarge)).toThrow(/too large/);
  const { body, inflated } = pieces.find(({ type }) => type === Piece.DeflatedAlone);
  expect(hexOf(compressor.unpack(Piece.DeflatedAlone, bytesOf(body)))).toBe(inflated);
  expect(made.map((close) => close.mock.calls.length)).toEqual([1, 0]);
});
