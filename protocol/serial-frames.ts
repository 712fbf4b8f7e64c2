// Packets on a line that may damage bytes. See "Serial lines" in resend.md.
import { cobsCapacity, cobsDecode, cobsEncode } from './cobs.ts';
import { crc32 } from './crc32.ts';
import { readUint32, writeUint32 } from './packets.ts';

const CRC_BYTES = 4;

/** The most bytes between two zeros that a reader takes for a frame. */
export const MAX_FRAME_BYTES = 1024;

export function encodeSerialFrame(packet: Uint8Array): Uint8Array {
  const checked = new Uint8Array(packet.length + CRC_BYTES);
  checked.set(packet);
  writeUint32(checked, packet.length, crc32(packet));
  // The zero in front parts the frame from any noise that came while the line was idle.
  const frame = new Uint8Array(1 + cobsCapacity(checked.length) + 1);
  return frame.subarray(0, cobsEncode(checked, frame, 1) + 1);
}

function decodeSerialFrame(stuffed: Uint8Array): Uint8Array | undefined {
  const checked = cobsDecode(stuffed);
  if (!checked || checked.length <= CRC_BYTES) return undefined;
  const packet = checked.subarray(0, -CRC_BYTES);
  return crc32(packet) === readUint32(checked, packet.length) ? packet : undefined;
}

/** Finds the packets in what a line delivers, in constant memory. */
export class SerialFrameReader {
  /** How many runs of bytes between two zeros were not a good frame. */
  damaged = 0;
  private readonly frame = new Uint8Array(MAX_FRAME_BYTES);
  /** The bytes since the last zero, also those for which `frame` had no room. */
  private length = 0;

  /** Returns the packets that `chunk` completes, each in memory of its own. */
  read(chunk: Uint8Array): Uint8Array[] {
    const packets: Uint8Array[] = [];
    for (const byte of chunk) {
      if (byte !== 0) {
        if (this.length < MAX_FRAME_BYTES) this.frame[this.length] = byte;
        this.length++;
      } else if (this.length > 0) {
        const packet = this.length <= MAX_FRAME_BYTES && decodeSerialFrame(this.frame.subarray(0, this.length));
        if (packet) packets.push(packet);
        else this.damaged++;
        this.length = 0;
      }
    }
    return packets;
  }
}
