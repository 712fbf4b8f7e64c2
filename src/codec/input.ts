import { CablegramError } from '../../protocol/errors.ts';
import { bytesOf } from '../values/binary-data.ts';
import { tagOf } from '../values/reflect.ts';

/** The bytes of what `decode` was given. */
export function asBytes(data: unknown): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (!ArrayBuffer.isView(data) && !tagOf(data).endsWith('ArrayBuffer')) {
    throw typeof data === 'string'
      ? new CablegramError(
          'MALFORMED',
          'This is a string (JSON or other text?), not a binary message; pass its `format`',
        )
      : new CablegramError(
          'BAD_OPTION',
          'decode takes a Uint8Array, a Buffer, an ArrayBuffer, or a string in a text format',
        );
  }
  try {
    return bytesOf(data as object);
  } catch (cause) {
    throw new CablegramError('BAD_OPTION', 'The buffer given to decode is detached', { cause });
  }
}
