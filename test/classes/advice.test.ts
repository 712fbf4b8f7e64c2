import { Temporal } from '@js-temporal/polyfill';
import { expect, test } from 'vitest';
import { Codec, clone, defineClass, encode } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';

/** The definition in a message, run where these names are in scope. */
function pasted(message, scope) {
  const [line] = /defineClass\(.*\}\)/.exec(message) ?? [message];
  return new Function('defineClass', ...Object.keys(scope), `return ${line}`)(defineClass, ...Object.values(scope));
}

const pointClass = () =>
  class Point {
    x = 1;
  };

test('the advice for a plain class works', () => {
  const Point = pointClass();
  const { code, message } = failure(() => encode(new Point()));
  const codec = new Codec({ types: [pasted(message, { Point })] });
  expect([code, codec.decode(codec.encode(new Point()))]).toStrictEqual(['UNKNOWN_CLASS', new Point()]);
});

test('the advice for a class from a second copy of its package names the cause, and works', () => {
  const Point = pointClass();
  const codec = new Codec({ types: [defineClass(pointClass(), { name: 'Point' })] });
  const { message } = failure(() => codec.encode(new Point()));
  expect(message).toContain('second installed copy');
  codec.add(pasted(message, { Point }));
  expect(codec.decode(codec.encode(new Point()))).toBeInstanceOf(Point);
});

test.each([clone, encode])('the advice for #private members asks for hooks, and runs no code of the class', (copy) => {
  const calls = [];
  class Colour {
    #hex = '#fff';
    static parse = () => calls.push('parse');
    toString() {
      calls.push('toString');
      return this.#hex;
    }
  }
  expect(failure(() => copy(new Colour())).message).toMatch(/Colour has #private members.*`save` and `create`/);
  expect(calls).toEqual([]);
});

test('a name is not enough to define a type of a Temporal polyfill', () => {
  const codec = new Codec({ types: [defineClass(Temporal.PlainDate, { name: 'Day' })] });
  const { code, message } = failure(() => codec.encode(Temporal.PlainDate.from('2020-01-02')));
  expect([code, message]).toEqual(['UNSUPPORTED_VALUE', expect.stringContaining('`save` and `create`')]);
});

test.each(['', ' ', "a'); evil(); ('\x1b"])('a class called %j is named, and its name is never code', (name) => {
  const value = new (Object.defineProperty(class {}, 'name', { value: name }))();
  const { message } = failure(() => new Codec().encode(value));
  expect(message).toMatch(/^The class \S[^\p{Cc}]*$/u);
  expect(pasted(message, { value }).name).toBe('Anonymous');
});
