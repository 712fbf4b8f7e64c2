import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished, test } from 'vitest';
import { mailText, urlText } from '../../../src/formats/text/index.ts';
import { xml } from '../../../src/formats/xml/index.ts';
import { Codec, decode, encode } from '../../../src/index.ts';
import { DAMAGE_CODES, failure, noise, SAVED_AS } from '../support.ts';

const as = { format: urlText };
const value = { note: '</script><!-- a+b & "c"', when: new Date(0), data: noise(300) };
const word = encode(value, as);

test('is one word that begins and ends with a letter or digit', () => {
  for (let length = 0; length < 200; length++) {
    expect(encode(noise(length, length), as)).toMatch(/^[A-Za-z0-9][\w.-]*[A-Za-z0-9]$/);
  }
});

test('deflates only when that is shorter', () => {
  expect(encode('ab'.repeat(5000), as).length).toBeLessThan(150);
  const data = noise(3000);
  expect(encode(data, as).length).toBe(Math.ceil(((encode(data).length + 1) * 4) / 3) + 'cg1..12345678'.length);
});

test('passes unchanged through a query, a form, an attribute and a script', async () => {
  const server = createServer(async (request, response) => {
    const raw = request.method === 'POST' ? await readText(request) : request.url.split('?')[1];
    const state = new URLSearchParams(raw).get('state');
    response.setHeader('x-raw', raw);
    response.end(`<input value=${state}><script>state = '${state}'</script>`);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  const address = `http://127.0.0.1:${server.address().port}/`;
  for (const response of [
    await fetch(`${address}?state=${word}`),
    await fetch(`${address}?state=${encodeURIComponent(word)}`),
    await fetch(address, { method: 'POST', body: new URLSearchParams({ state: word }) }),
  ]) {
    expect(response.headers.get('x-raw')).toBe(`state=${word}`);
    const [, attribute, script] = /^<input value=([^\s"'=<>`&]+)><script>(.*?)<\/script>$/.exec(await response.text());
    expect(decode(attribute, as)).toEqual(value);
    expect(decode(runInNewContext(script), as)).toEqual(value);
  }
});

test.skipIf(process.platform === 'win32')('needs no quotes in a shell', () => {
  expect(execFileSync('sh', ['-c', `printf %s ${word}`], { encoding: 'utf8' })).toBe(word);
});

test.each(Object.entries(SAVED_AS))('is read with blanks around it from a file in %s', (_, save) => {
  expect(decode(save(` \t\u00a0${word}\r\n`), as)).toEqual(value);
});

test('every prefix is INCOMPLETE', () => {
  for (let end = 0; end < word.length; end++)
    expect(failure(() => decode(word.slice(0, end), as)).code).toBe('INCOMPLETE');
});

test('a changed, lost or added character is always refused', () => {
  for (let at = 0; at < word.length; at++) {
    const [before, after] = [word.slice(0, at), word.slice(at + 1)];
    for (const put of ['', 'A', '2', '.', '%', 'é', word[at].toUpperCase(), `${word[at]}A`]) {
      if (put !== word[at]) expect(DAMAGE_CODES).toContain(failure(() => decode(before + put + after, as)).code);
    }
  }
});

test('maxBytes holds for the inflated message, just below and just above', () => {
  const zeros = new Uint8Array(1_000_000);
  const text = encode(zeros, as);
  const read = (maxBytes) => new Codec({ limits: { maxBytes } }).decode(text, as);
  expect(text.length).toBeLessThan(2000);
  expect(read(encode(zeros).length).length).toBe(zeros.length);
  expect(failure(() => read(encode(zeros).length - 1)).code).toBe('LIMIT');
});

test.each([
  ['JSON', '{"a":1}'],
  ['XML', encode(1, { format: xml })],
  ['mail text', encode(1, { format: mailText })],
  ['a binary message', encode(1)],
])('says so when given %s', (name, data) => {
  expect(failure(() => decode(data, as))).toMatchObject({
    code: 'MALFORMED',
    message: expect.stringContaining(`looks like ${name}`),
  });
});
