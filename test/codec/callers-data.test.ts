// What the codec must not do to the data of its caller.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { openMessageCodec } from '../../src/codec/messages.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { Codec, defineClass, encode } from '../../src/index.ts';
import { range } from '../support/codecs.ts';

test('arrays keep the way in which the engine stores their elements', () => {
  const script = `
    const { encode, clone } = await import('cablegram');
    const doubles = (length) => JSON.parse(JSON.stringify(Array.from({ length }, (_, i) => i + 0.1)));
    const integers = (length) => JSON.parse(JSON.stringify(Array.from({ length }, (_, i) => i)));
    const boxed = (length) => { const array = [{}, ...doubles(length)]; array.shift(); return array; };
    const kept = [encode, clone].flatMap((use) => {
      for (let i = 0; i < 3000; i++) use([[1, 'two', null], [0.5, {}], [2, 3, 40].flatMap((n) => [doubles(n), integers(n), boxed(n)])]);
      const lengths = [1, 2, 3, 20, 100000];
      const mine = { doubles: [...lengths.map(doubles), JSON.parse('[0,0,0,0.1]')], integers: lengths.map(integers) };
      use(mine);
      return [mine.doubles.every((array) => %HasDoubleElements(array)), mine.integers.every((array) => %HasSmiElements(array))];
    });
    console.log(kept.join());`;
  const flags = ['--allow-natives-syntax', '--no-concurrent-recompilation', '--input-type=module'];
  expect(execFileSync(process.execPath, [...flags, '-e', script], { encoding: 'utf8' })).toBe('true,true,true,true\n');
});

test('a text is not left in RegExp.input', () => {
  encode(`${'a'.repeat(100_000)}€`);
  const { length } = RegExp.input;
  expect(length).toBeLessThan(2);
});

test.each([100, 32 * 1024])('a save hook may reuse a buffer of %i bytes', (size) => {
  class Frame {}
  const scratch = new Uint8Array(size);
  const type = defineClass(Frame, {
    name: 'Frame',
    save: ({ level }) => ({ pixels: scratch.fill(level) }),
    create: ({ pixels }) => Object.assign(new Frame(), { level: pixels[0] }),
  });
  const codec = new Codec({ types: [type], references: false });
  const plain = new Uint8Array(size);
  const value = [plain, ...range(3, (i) => Object.assign(new Frame(), { level: i + 1 }))];
  expect(codec.decode(codec.encode(value))).toEqual(value);
  expect(codec.clone(value)).toEqual(value);

  const end = openMessageCodec({ codec }, LOCAL_LIMITS);
  const sink = {
    reserve(length, blocks) {
      Object.assign(sink, { bytes: new Uint8Array(length), blocks });
      return 0;
    },
  };
  end.write(value, LOCAL_LIMITS, sink);
  expect(end.read(sink.bytes, 0, sink.bytes.length, sink.blocks)).toEqual(value);
  if (size > 100) expect(sink.blocks[0]).toBe(plain);
});
