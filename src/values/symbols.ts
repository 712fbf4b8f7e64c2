import { CablegramError } from '../../protocol/errors.ts';

const MAX_BYTES = 64 * 2 ** 20;
const BYTES_PER_SYMBOL = 200;

/** The engine never forgets a `Symbol.for` key, so without a bound a peer could fill the memory message by message. */
export class Symbols {
  private readonly known = new Map<string, symbol>();
  private bytes = 0;

  for(key: string): symbol {
    const known = this.known.get(key);
    if (known !== undefined) return known;
    const bytes = this.bytes + BYTES_PER_SYMBOL + 2 * key.length;
    if (bytes > MAX_BYTES) {
      throw new CablegramError(
        'LIMIT',
        'This codec has read too many different symbols, which are never freed; send strings',
      );
    }
    this.bytes = bytes;
    const symbol = Symbol.for(key);
    // The symbol's own copy of the key, which holds no part of the message.
    this.known.set(symbol.description as string, symbol);
    return symbol;
  }
}
