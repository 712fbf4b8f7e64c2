// The value in the stored samples. It may never change: the samples of every release are compared with it.
import { CablegramError, Cell, Codec, Cursor, defineClass, t } from '../../src/index.ts';

export class Device {
  name = 'boiler';
  site = null;
}

export class Sensor extends Device {
  range = 1.5;
  readings = Float32Array.of(0.5, -1.25);
}

export class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}

export class Stock extends Map {
  owner = 'stores';
}

export class Outage extends Error {}

export const types = [
  defineClass(Device, { name: 'plant.Device', version: 3, fields: { name: t.string(), site: t.any() } }),
  defineClass(Sensor, {
    name: 'plant.Sensor',
    version: 2,
    fields: { range: t.float({ unit: 'm' }), readings: t.typedArray(Float32Array) },
  }),
  defineClass(Money, { name: 'Money', save: ({ cents }) => ({ cents }), create: ({ cents }) => new Money(cents) }),
  defineClass(Stock, { name: 'Stock' }),
  defineClass(Outage, { name: 'Outage' }),
];

export const codec = new Codec({ types });

const range = (length, item) => Array.from({ length }, (_, i) => item(i));
const placed = (error) =>
  Object.defineProperty(error, 'stack', { value: 'a stack', writable: true, configurable: true });
const ARRAYS = [
  Uint8Array,
  Uint8ClampedArray,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
];

export function sample() {
  const site = { devices: [new Device(), new Sensor()] };
  for (const device of site.devices) device.site = site;
  const cell = new Cell(5);
  return {
    site,
    price: new Money(1999n),
    stock: new Stock([['valve', 3]]),
    outage: placed(Object.assign(new Outage('no power', { cause: placed(new RangeError('volts')) }), { minutes: 5 })),
    errors: [
      placed(new CablegramError('CLOSED', 'gone')),
      placed(new AggregateError([placed(new TypeError('one'))], 'all')),
    ],
    cells: [cell, cell],
    cursor: new Cursor(site.devices, 1),
    simple: [undefined, null, true, false, Symbol.for('key'), 0n, 2n ** 70n, -255n],
    numbers: [
      0,
      63,
      64,
      4095,
      65535,
      2 ** 24 - 1,
      -1,
      -257,
      2 ** 40,
      2 ** 53 - 1,
      21.37,
      123456.789,
      2 ** -20,
      Math.PI,
    ].map((n) => [n]),
    special: [-0, Number.NaN, Infinity, -Infinity],
    packed: [255, -128, 65535, -32768, 2 ** 32 - 1, -(2 ** 31), 0.5, 0.1].map((n) => [n, n, n]),
    strings: [
      '',
      'boiler',
      'café',
      'こんにちは😀',
      '\ud83d',
      '\ufeff\0\r\n',
      `<a b="c">&]]>`,
      ' padded ',
      'long '.repeat(60),
    ],
    keys: JSON.parse('{"7": 1, "__proto__": 2, "": 3, "a b": 4, "cablegram": 5, "Ключ": 6}'),
    bare: Object.assign(Object.create(null), { camelCase: 1, snake_case: 2, é$世: 3 }),
    holes: [1, , 3],
    collections: [new Map([[site, new Set([1, 'one', site])]]), range(20, String)],
    builtins: [
      new Date(1e12),
      new Date(Number.NaN),
      /a+/giu,
      new URL('https://example.com/?a=1'),
      new URLSearchParams('a=1&a=2'),
    ],
    boxed: [Object(1), Object('s'), Object(false), Object(1n)],
    binary: [
      ...ARRAYS.map((Type) => Type.of(1, 2, 100)),
      BigInt64Array.of(-1n),
      BigUint64Array.of(1n),
      Buffer.from('abc'),
      Uint8Array.of(1).buffer,
      new DataView(Uint8Array.of(1, 2).buffer),
    ],
    shapes: range(70, (i) => ({ [`key${i}`]: i })),
    deep: range(140, (i) => i).reduce((inner, i) => (i % 2 ? [inner] : { inner }), 'core'),
  };
}
