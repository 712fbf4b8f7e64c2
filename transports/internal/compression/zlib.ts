import { FLUSH_END, MAX_INFLATED_BYTES } from '../../../protocol/pieces.ts';
import type { Compression } from '../../../src/channel/compression.ts';
import { IS_NODE, syncZlib } from '../streams/node-internals.ts';

/** A stream's own buffer is not used, so it is as small as Node allows. */
const OPTIONS = { chunkSize: 64 };
/** More than any piece deflates or inflates to. */
const OUTPUT_BYTES = MAX_INFLATED_BYTES + 1024;

/** Deflate by Node's zlib, on this thread. Gives nothing where that does not work. */
export function zlibCompression(): Compression | undefined {
  const zlib = IS_NODE ? process.getBuiltinModule?.('node:zlib') : undefined;
  if (!zlib) return undefined;
  // Each direction has its own, since a write may be answered before the piece has been copied.
  const [deflated, inflated] = [new Uint8Array(OUTPUT_BYTES), new Uint8Array(OUTPUT_BYTES)];
  const { Z_SYNC_FLUSH } = zlib.constants;
  const compression: Compression = {
    deflater() {
      const stream = zlib.createDeflateRaw(OPTIONS);
      const run = syncZlib(stream, Z_SYNC_FLUSH);
      return {
        deflate: (bytes) => deflated.subarray(0, run(bytes, deflated, 0) - FLUSH_END.length),
        forget: () => stream.reset(),
        close: () => stream.close(),
      };
    },
    inflater() {
      const stream = zlib.createInflateRaw(OPTIONS);
      const run = syncZlib(stream, Z_SYNC_FLUSH);
      return {
        inflate(piece) {
          const end = run(FLUSH_END, inflated, run(piece, inflated, 0));
          if (end > MAX_INFLATED_BYTES) throw new Error('it is too large');
          return inflated.subarray(0, end);
        },
        forget: () => stream.reset(),
        close: () => stream.close(),
      };
    },
  };
  return works(compression) ? compression : undefined;
}

function works(compression: Compression): boolean {
  try {
    const [deflater, inflater] = [compression.deflater(), compression.inflater()];
    const sample = Uint8Array.of(1, 2, 3, 1, 2, 3);
    const result = [0, 1].map(() => inflater.inflate(deflater.deflate(sample)).join());
    deflater.close();
    inflater.close();
    return result.every((text) => text === sample.join());
  } catch {
    return false;
  }
}
