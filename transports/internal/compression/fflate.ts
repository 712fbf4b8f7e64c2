import { FLUSH_END, MAX_INFLATED_BYTES } from '../../../protocol/pieces.ts';
import type { Compression, Deflater, Inflater } from '../../../src/channel/compression.ts';
import { ignore } from '../../../src/channel/promises.ts';
import { copyChunks } from '../../../src/channel/slabs.ts';
import type * as Fflate from './fflate-parts.ts';

/** How far back deflate can refer. */
const HISTORY_BYTES = 32 * 1024;
/** An empty block that ends a stream. */
const LAST_BLOCK = /* @__PURE__ */ Uint8Array.of(3, 0);

let inflated: Uint8Array<ArrayBuffer> | undefined;

function join(chunks: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  copyChunks(chunks, joined, 0);
  return joined;
}

function deflater({ Deflate }: typeof Fflate): Deflater {
  const chunks: Uint8Array[] = [];
  let stream: Fflate.Deflate | undefined;
  return {
    deflate(bytes) {
      stream ??= new Deflate((chunk) => chunks.push(chunk));
      stream.push(bytes);
      stream.flush(true);
      return join(chunks.splice(0)).subarray(0, -FLUSH_END.length);
    },
    forget() {
      stream = undefined;
    },
    close: ignore,
  };
}

/** fflate's stream would give all that a piece expands to, so each is inflated by itself into a buffer of fixed size. */
function inflater({ inflateSync }: typeof Fflate): Inflater {
  let history: Uint8Array | undefined;
  let end = 0;
  return {
    inflate(piece) {
      inflated ??= new Uint8Array(MAX_INFLATED_BYTES + 1);
      history ??= new Uint8Array(HISTORY_BYTES + MAX_INFLATED_BYTES);
      const dictionary = history.subarray(Math.max(0, end - HISTORY_BYTES), end);
      const bytes = inflateSync(join([piece, FLUSH_END, LAST_BLOCK]), { dictionary, out: inflated });
      if (bytes.length > MAX_INFLATED_BYTES) throw new Error('it is too large');
      if (end + bytes.length > history.length) {
        history.copyWithin(0, end - dictionary.length, end);
        end = dictionary.length;
      }
      history.set(bytes, end);
      end += bytes.length;
      return bytes;
    },
    forget() {
      end = 0;
    },
    close: ignore,
  };
}

export async function fflateCompression(): Promise<Compression> {
  const fflate = await import('./fflate-parts.ts');
  return { deflater: () => deflater(fflate), inflater: () => inflater(fflate) };
}
