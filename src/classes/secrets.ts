// The usual names and forms of credentials, which an HTTP or database client leaves in its errors.
import { readNarrow } from '../../protocol/characters.ts';

const SECRET =
  /authorization|cookie|passw(?:or)?d|passphrase|secret|credential|connection.?string|(?:token|jwt|(?:api|access|private|signing|client).?key(?:.?id)?|session.?id)$|^(?:auth|pass|pwd|pfx|bearer)$/i;
/** Among headers and in a query, more names are suspect. */
const SECRET_PARAMETER = /key$|token|session|^sig$|signature|assertion|(?<!www-|proxy-)auth(?!or)/i;
const PARAMETERS = /headers?$|params$|^(?:query|qs|form|env)$/i;

/** Whether a field of this name holds headers, the parameters of a query or environment variables. */
export const holdsParameters = (name: string): boolean => PARAMETERS.test(name);

export const isSecret = (name: string, isParameter: boolean): boolean =>
  SECRET.test(name) || (isParameter && SECRET_PARAMETER.test(name));

const MARK = 'REDACTED';

/** Text without the credentials in its URLs, form data, JSON, header lines and PEM keys. */
export function redact(text: string): string {
  const unless = (isParameter: boolean, end: string) => (all: string, start: string, name: string) =>
    isSecret(name, isParameter) ? start + MARK + end : all;
  const result = text.includes('PRIVATE KEY-----')
    ? MARK
    : text
        .replace(/(:\/\/)[^\s/?#"]{1,512}@/g, `$1${MARK}@`)
        .replace(/((?:^|[?&])([\w.%[\]-]{1,64})=)[^\s&#"]+/g, unless(true, ''))
        .replace(/("([\w-]{1,64})": ?")[^"\\]*(?:\\.[^"\\]*)*"/g, unless(false, '"'))
        .replace(/(\r\n([\w-]{1,64}): )[^\r]+/g, unless(true, ''));
  // The engine keeps the subject of the last match, as `RegExp.input`.
  /^/.test('');
  return result;
}

const SEARCHED_BYTES = 8192;

/** Whether some bytes, such as the body of a request, start with text that has credentials in it. */
export function holdsSecret(bytes: Uint8Array): boolean {
  const text = readNarrow(bytes, 0, Math.min(bytes.length, SEARCHED_BYTES));
  return redact(text) !== text;
}
