import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { Cell, Codec, clone, defineClass } from '../../src/index.ts';
import { failure, HOT, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';

class Point {
  x = 1;
  static #count = 0;
  static next = () => Point.#count++;
  colour() {
    // #notPrivate, nor is any of these:
    return ['#fff', `#${this.x}{`, /#[a-f/]+}/, this.x / 2 / 1];
  }
}

class Vault {
  #secret = 1;
  get secret() {
    return this.#secret;
  }
}

test('an instance of an undefined class keeps its prototype and fields', () => {
  class Registry extends Map {
    owner = new Point();
  }
  class Oops extends TypeError {
    code = 1;
  }
  const points = range(HOT, () => new Point());
  points[0].all = points;
  const value = [
    points,
    new Registry([[1, points]]),
    new Oops('no'),
    Object.create({ inherited: 1 }),
    new EventEmitter(),
    new Cell(points),
  ];
  const copy = clone(value);
  assertSame(copy, value);
  expect(copy[0][1]).not.toBe(points[1]);
});

test('two undefined classes with the same name and fields stay apart', () => {
  const value = range(
    2,
    () =>
      class Twin {
        a = 1;
      },
  ).flatMap((Twin) => range(HOT, () => new Twin()));
  assertSame(clone(value), value);
});

test('binary data is copied', () => {
  const value = [new Float64Array(10_000), Buffer.from('a'), new ArrayBuffer(4)];
  const copy = clone(value);
  for (const each of value) (each.fill ? each : new Uint8Array(each)).fill(1);
  expect([copy[0][0], copy[1][0], new Uint8Array(copy[2])[0]]).toEqual([0, 97, 0]);
});

test.each([
  ['#private members', () => new Vault()],
  ['inherited #private members', () => new (class extends Vault {})()],
  [
    'a #private method',
    () =>
      new (class {
        #run() {}
        go() {
          this.#run();
        }
      })(),
  ],
  ['a promise', () => Promise.resolve()],
  ['an AbortController', () => new AbortController()],
  ['a subclass of a host class', () => new (class extends EventTarget {})()],
  ['Intl objects', () => new Intl.Collator()],
  ['a generator', () => (function* () {})()],
])('refuses %s', (_, make) => {
  expect(failure(() => clone({ member: make() }))).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.member' });
});

test("a codec's definitions apply", () => {
  const codec = new Codec({ types: [defineClass(Vault, { name: 'Vault', create: () => new Vault() })] });
  expect(codec.clone([new Vault()])[0].secret).toBe(1);
});

test('what clone has learnt about a class does not let encode write it', () => {
  const codec = new Codec();
  codec.clone(new Point());
  expect(failure(() => codec.encode(new Point())).code).toBe('UNKNOWN_CLASS');
});
