import { execFileSync } from 'node:child_process';
import { afterEach, expect, test, vi } from 'vitest';
import { Codec } from '../../src/index.ts';
import { HOT, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { values } from '../support/values.ts';

afterEach(() => vi.unstubAllGlobals());

/** Counts attempts to evaluate code, and lets `allow` decide them. */
function watchFunction(allow) {
  const construct = vi.fn((Real, args) => {
    if (!allow()) throw new EvalError('forbidden');
    return new Real(...args);
  });
  vi.stubGlobal('Function', new Proxy(Function, { construct }));
  return construct;
}

const rows = (key) => range(HOT, (i) => ({ [key]: i, name: 'x' }));

test('code is generated only for a shape that repeats, and never with compile: false', () => {
  const attempts = watchFunction(() => true);
  const use = (codec, value) => codec.clone(codec.decode(codec.encode(value)));
  use(new Codec({ compile: false }), rows('a'));
  use(new Codec(), rows('a').slice(0, 3));
  expect(attempts).not.toHaveBeenCalled();
  use(new Codec(), rows('a'));
  expect(attempts).toHaveBeenCalledTimes(2);
});

test('when it is forbidden later, results stay the same and it is tried once', () => {
  let allowed = true;
  const attempts = watchFunction(() => allowed);
  const codec = new Codec();
  codec.clone(rows('a'));
  allowed = false;
  for (const key of ['a', 'b', 'c']) assertSame(codec.decode(codec.encode(rows(key))), rows(key));
  expect(attempts).toHaveBeenCalledTimes(2);
});

test.each(values)('generated code gives $name', ({ make }) => {
  const codec = new Codec();
  if (codec.encode(make()).length > 20_000) return assertSame(codec.clone(make()), make());
  const many = range(HOT * 0.7, () => ({ first: make(), last: 1 }));
  return assertSame(codec.decode(codec.encode(many)), many);
});

test.each([
  ['code generation forbidden from the start', ['--disallow-code-generation-from-strings'], ''],
  ['no Buffer', [], 'URL; DOMException; TextEncoder; delete globalThis.Buffer;'],
  ['frozen built-ins', ['--frozen-intrinsics', '--no-warnings'], ''],
])('a process with %s', (_, flags, prelude) => {
  const script = `
    ${prelude}
    const { encode, decode } = await import('cablegram');
    const value = Array.from({ length: ${HOT} }, (_, i) => ({ i, toString: 'é'.repeat(30) + i, wide: 'я\\ud83d' + i, 5: [] })).flatMap((row) => [row, { valueOf: 1 }]);
    const error = decode(encode(new TypeError('bad')));
    console.log(JSON.stringify(decode(encode(value))) === JSON.stringify(value), error.message);`;
  expect(execFileSync(process.execPath, [...flags, '--input-type=module', '-e', script], { encoding: 'utf8' })).toBe(
    'true bad\n',
  );
});

test('dictionaries that keep coming with the same keys arrive as any other', () => {
  const codec = new Codec();
  const lists = [['200', '404'], ['200', '405'], ['7', '__proto__', 'toString'], ['1', '', 'я'], ['1000']];
  const rows = range(3000, (i) => Object.fromEntries(lists[i % 7 ? Math.floor(i / 600) : 1].map((key) => [key, [i]])));
  assertSame(codec.decode(codec.encode(rows)), rows);
});
