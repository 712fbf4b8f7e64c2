// A fast sender that awaits, and its reader, for either side of a link to a browser.
export const BLOCK_BYTES = 64 * 1024;
export const BLOCKS = 800;

export class Flood {
  sent = 0;

  constructor(channel) {
    this.#send(channel);
  }

  /** Reads to the end, and returns how many blocks came whole and in order. */
  static async drain(channel) {
    let count = 0;
    for await (const block of channel) {
      if (block.byteLength !== BLOCK_BYTES || block[0] !== count || block.at(-1) !== count) break;
      count++;
    }
    return count;
  }

  async #send(channel) {
    const block = new Uint32Array(BLOCK_BYTES / 4);
    for (; this.sent < BLOCKS; this.sent++) await channel.send(block.fill(this.sent));
    await channel.close();
  }
}
