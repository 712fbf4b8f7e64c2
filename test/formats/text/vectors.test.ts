import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { mailText, splitMail, urlText } from '../../../src/formats/text/index.ts';
import { failure, fromHex, passThrough, toHex, vectorsOf } from '../support.ts';

const { accepted, mailed, refused } = vectorsOf('text');

describe.each(['Node', 'a host without zlib or Buffer'])('text vectors on %s', (host) => {
  beforeEach(() => {
    if (host !== 'Node') vi.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);
  });
  afterEach(() => vi.restoreAllMocks());

  test.each(accepted)('$name', ({ message, url, mail, parts, maxBytes, readOnly }) => {
    expect(toHex(urlText.decode(url, passThrough))).toBe(message);
    expect(toHex(mailText.decode(mail, passThrough))).toBe(message);
    const written = urlText.encode(fromHex(message), passThrough);
    if (readOnly) {
      expect(written.length).toBeLessThan(url.length + 8);
      expect(toHex(urlText.decode(written, passThrough))).toBe(message);
      return;
    }
    expect(written).toBe(url);
    expect(mailText.encode(fromHex(message), passThrough)).toBe(mail);
    if (parts) expect(splitMail(mail, { maxBytes })).toEqual(parts);
  });

  test.each(mailed)('$name', ({ text, message }) => {
    expect(toHex(mailText.decode(text, passThrough))).toBe(message);
  });

  test.each(refused)('$format refuses $name', ({ format, text, code }) => {
    expect(failure(() => (format === 'url' ? urlText : mailText).decode(text, passThrough)).code).toBe(code);
  });
});
