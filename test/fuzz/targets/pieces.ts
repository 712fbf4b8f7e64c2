import {
  MAX_INFLATED_BYTES,
  Piece,
  PieceReader,
  readAnswer,
  writeAnswer,
  writePiece,
} from '../../../protocol/pieces.ts';
import { type Compression, Compressor } from '../../../src/channel/compression.ts';
import { fflateCompression } from '../../../transports/internal/compression/fflate.ts';
import { zlibCompression } from '../../../transports/internal/compression/zlib.ts';
import type { FuzzTarget } from '../target.ts';

const TEXT = Buffer.from('a message that is much like the message before it');

function seed(compression: Compression): Uint8Array {
  const deflater = compression.deflater();
  const deflated = (type: Piece, bytes: Uint8Array) => writePiece(type, 1, deflater.deflate(bytes));
  const stream = Buffer.concat([
    writePiece(Piece.Open, 1, Buffer.from('news')),
    writePiece(Piece.Bytes, 1, TEXT),
    deflated(Piece.DeflatedAlone, TEXT),
    writePiece(Piece.Ask, 0),
    writeAnswer(300),
  ]);
  deflater.forget();
  const rest = [TEXT, TEXT, new Uint8Array(MAX_INFLATED_BYTES)].map((bytes) => deflated(Piece.Deflated, bytes));
  deflater.close();
  return Buffer.concat([stream, ...rest, writePiece(Piece.Close, 1)]);
}

function read(compression: Compression, input: Uint8Array): void {
  const compressor = new Compressor(compression);
  const reader = new PieceReader({
    bytes() {},
    piece(type, _, body) {
      if (type === Piece.Answer) readAnswer(body);
      if (type !== Piece.Deflated && type !== Piece.DeflatedAlone) return;
      // The inflater for pieces that stand alone is one for the process, so it would hide one of the two libraries.
      const { length } = compressor.unpack(Piece.Deflated, body);
      if (length > MAX_INFLATED_BYTES) throw new Error(`A piece was inflated to ${length} bytes`);
    },
  });
  try {
    for (let at = 0; at < input.length; at += 7) reader.push(input.subarray(at, at + 7));
  } finally {
    compressor.close();
  }
}

const libraries = { zlib: zlibCompression(), fflate: await fflateCompression() };

export default Object.entries(libraries).flatMap(([name, compression]): FuzzTarget[] =>
  compression
    ? [{ name: `pieces with ${name}`, seeds: () => [seed(compression)], run: (input) => read(compression, input) }]
    : [],
);
