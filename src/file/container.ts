// A binary message with a checksum around it. See protocol/file.md.
import { crc32 } from '../../protocol/crc32.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { tooNew } from '../formats/common/errors.ts';

const FILE_VERSION = 1;

/** The line ends and the end-of-file byte show up a transfer in text mode. */
const SIGNATURE = [0xc1, 0x46, 0x43, 0x47, 0x0d, 0x0a, 0x1a, 0x0a];
const CHECKSUM_AT = 8;
const VERSION_AT = 12;
const LENGTH_AT = 16;
export const FILE_HEADER_BYTES = 24;

/** True also if a byte or two of the signature are damaged, so that such a file is never read as another format. */
export function isBinaryFile(bytes: Uint8Array): boolean {
  const matches = SIGNATURE.filter((byte, i) => bytes[i] === byte).length;
  return matches >= SIGNATURE.length - 2 || (bytes[0] === SIGNATURE[0] && bytes[1] === SIGNATURE[1]);
}

/** The bytes that go before `message` in its file. */
export function fileHeader(message: Uint8Array): Uint8Array {
  const header = new Uint8Array(FILE_HEADER_BYTES);
  const view = new DataView(header.buffer);
  header.set(SIGNATURE);
  view.setUint32(VERSION_AT, FILE_VERSION, true);
  view.setBigUint64(LENGTH_AT, BigInt(message.length), true);
  view.setUint32(CHECKSUM_AT, crc32(message, crc32(header.subarray(VERSION_AT))), true);
  return header;
}

export function wrapFile(message: Uint8Array): Uint8Array {
  return Buffer.concat([fileHeader(message), message]);
}

/** Checks a file, and gives a view on the message in it. */
export function unwrapFile(bytes: Uint8Array): Uint8Array {
  if (SIGNATURE.some((byte, i) => i < bytes.length && bytes[i] !== byte)) {
    throw new CablegramError('MALFORMED', 'The first bytes of the file are damaged, or it was copied as text');
  }
  if (bytes.length < FILE_HEADER_BYTES) throw new CablegramError('INCOMPLETE', 'The file is cut off in its header');
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const version = view.getUint32(VERSION_AT, true);
  const size = view.getBigUint64(LENGTH_AT, true) + BigInt(FILE_HEADER_BYTES);
  const isIntact = view.getUint32(CHECKSUM_AT, true) === crc32(bytes.subarray(VERSION_AT));
  if (isIntact && version > FILE_VERSION) throw tooNew('file', version, FILE_VERSION);
  if (size !== BigInt(bytes.length)) {
    const message = `The file has ${bytes.length} bytes, but its header says ${size}; restore it from a copy`;
    throw new CablegramError(size > bytes.length ? 'INCOMPLETE' : 'MALFORMED', message);
  }
  if (!isIntact) throw new CablegramError('CHECKSUM', 'The file is damaged; restore it from a copy');
  if (version !== FILE_VERSION) throw new CablegramError('MALFORMED', `There is no file version ${version}`);
  return bytes.subarray(FILE_HEADER_BYTES);
}
