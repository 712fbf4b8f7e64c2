import { CablegramError } from '../../../protocol/errors.ts';
import { cut } from '../common/base64.ts';
import { checkTextLength } from '../common/errors.ts';
import { checksumOf, TEXT_VERSION } from './payload.ts';

/** Short enough to be quoted several times before a mail program wraps it. */
const LINE_LENGTH = 64;
/** Sizes are counted as they are in the post, where a line ends in CR LF. */
const LINE_END_BYTES = 2;

function writeBlock(id: string, part: number, count: number, body: string): string {
  const label = `v${TEXT_VERSION}, id ${id}, part ${part} of ${count}`;
  const check = checksumOf(label.replace(/[, ]/g, '') + body);
  const lines = cut(body, LINE_LENGTH);
  checkTextLength(body.length + lines.length);
  return `-----BEGIN CABLEGRAM----- (${label})\n${lines.join('\n')}\n-----END CABLEGRAM----- (check ${check})`;
}

/** The payload as blocks of at most `maxBytes` each. */
export function writeBlocks(payload: string, maxBytes = Infinity): string[] {
  const id = checksumOf(payload);
  const count = countParts(payload.length, maxBytes);
  // The cuts follow from the count alone, so two parts with the same label are always the same.
  const cutAt = (part: number): number => Math.floor((part * payload.length) / count);
  return Array.from({ length: count }, (_, i) => writeBlock(id, i + 1, count, payload.slice(cutAt(i), cutAt(i + 1))));
}

function countParts(length: number, maxBytes: number): number {
  if (maxBytes === Infinity) return 1;
  // More parts have longer numbers, which leave less room.
  for (let count = 1; ; ) {
    const markers = writeBlock(checksumOf(''), count, count, '').replaceAll('\n', '').length + LINE_END_BYTES;
    const lines = Math.floor((maxBytes - markers) / (LINE_LENGTH + LINE_END_BYTES));
    const lastLine = maxBytes - markers - lines * (LINE_LENGTH + LINE_END_BYTES) - LINE_END_BYTES;
    const room = lines * LINE_LENGTH + Math.max(lastLine, 0);
    if (room < 1) {
      const message = `splitMail needs a maxBytes above ${maxBytes}: the markers of each part take ${markers} bytes`;
      throw new CablegramError('BAD_OPTION', message);
    }
    if (count * room >= length) return count;
    count = Math.ceil(length / room);
  }
}
