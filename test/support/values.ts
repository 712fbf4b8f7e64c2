// The value table: what every format and every transport must give back unchanged. It also runs in a browser.
// Each `make` gives a fresh value, and an equal one each time and in every runtime.
const range = (length, item = (i) => i) => Array.from({ length }, (_, i) => item(i));

function tied(value, tie) {
  tie(value);
  return value;
}

/** A stack differs from call to call. */
const withStack = (error) =>
  tied(error, () =>
    Object.defineProperty(error, 'stack', {
      value: `${error.name}: here\n    at there`,
      configurable: true,
      writable: true,
      enumerable: false,
    }),
  );

function nested(depth, wrap) {
  let value = 'core';
  for (let i = 0; i < depth; i++) value = wrap(value, i);
  return value;
}

const STRINGS = {
  empty: '',
  ASCII: 'hello',
  'Latin-1': 'café \x80\x9f\xff',
  Japanese: 'こんにちは、世界',
  emoji: 'a😀b',
  'lone high surrogate': '\ud83d',
  'lone low surrogate': 'a\ude00',
  'byte-order mark': '\ufeffabc',
  controls: '\0\r\n\t\x1b\x7f\x85\u2028',
  noncharacters: '\ufffe\uffff\ufffd',
  blanks: '  two  blanks \n',
  markup: `<a b="c">&amp;]]></a>'`,
  'like a number': '12',
  'like a keyword': 'null',
};

const BOUNDS = [0, 63, 255, 4095, 2 ** 15, 2 ** 16, 2 ** 24, 2 ** 31, 2 ** 32, 2 ** 48, 2 ** 53 - 2].flatMap((n) =>
  [n - 1, n, n + 1].flatMap((m) => [m, 0 - m]),
);

const ODD_KEYS = [
  'constructor',
  'toJSON',
  'toString',
  'hasOwnProperty',
  '"];x//',
  `\${x}\``,
  '',
  ' ',
  'a b',
  'length',
  'xml',
  'xmlns',
  'a:b',
  '-1',
  '01',
  '1e3',
];
const MARKERS = [
  '$',
  '$$',
  '$ref',
  '$id',
  '$type',
  '$class',
  '@id',
  'kind',
  'ref',
  'id',
  'type',
  'class',
  'item',
  'entry',
  'key',
  'value',
  '\0',
  '~',
  '__type',
];

const TYPED = [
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

const table = {
  undefined: () => undefined,
  null: () => null,
  booleans: () => [true, false],
  'minus zero': () => -0,
  'special numbers': () => ({
    a: Number.NaN,
    b: Infinity,
    c: -Infinity,
    d: Number.MIN_VALUE,
    e: Number.MAX_VALUE,
    f: 0.1,
    g: 1.5,
    h: 1e21,
  }),
  'integers at every bound': () => BOUNDS.map((n) => ({ n })),
  'arrays of integers at every bound': () =>
    BOUNDS.flatMap((n) => [
      [n, n],
      [-1, n, n],
      [0, 1, n],
    ]),
  'minus zero among integers': () => range(500, (i) => (i === 377 ? -0 : i)),
  'arrays of floats': () => [
    [0.5, 1.5],
    [0.1, 0.2],
    [0.1, 0.2, 0.3],
    [1, Number.NaN],
    [Infinity, 2 ** 53 - 1],
    range(100, (i) => i / 7),
  ],
  'numbers, then something else': () => [
    [1, 2, '3'],
    [1.5, null],
    [1, undefined],
    [1, 2n],
  ],
  bigints: () => [0n, 1n, -1n, 255n, 256n, 2n ** 63n, 2n ** 64n, -(2n ** 64n), 7n ** 900n],
  'registered symbols': () => [Symbol.for('a'), Symbol.for(''), Symbol.for('\ud83d')],
  ...Object.fromEntries(
    Object.entries(STRINGS).map(([name, text]) => [
      `string: ${name}`,
      () => [text, text.repeat(40), `${'x'.repeat(300)}${text}`, { [text]: text, [text.repeat(41)]: 1 }],
    ]),
  ),
  'a string alone': () => '\ufeff\ud83d',
  'long strings': () => ['a'.repeat(20_000), 'é'.repeat(9000), 'я'.repeat(20_000), 'end'],
  'many strings, some repeated': () => range(6000, (i) => (i % 3 ? `name ${i}` : `город ${i % 50}`)),
  'empty containers': () => [{}, [], new Map(), new Set(), Object.create(null)],
  'key order': () => ({ z: 1, a: 2, 10: 3, 2: 4, m: undefined }),
  'null prototype': () => range(30, (i) => Object.assign(Object.create(null), { i, toString: 'x' })),
  'an own __proto__': () => range(30, () => JSON.parse('{"__proto__": {"a": 1}, "b": 2}')),
  'an own __proto__ in a dictionary': () => JSON.parse('{"1": 0, "2": 0, "__proto__": {"a": 1}, "b": 2}'),
  'odd keys': () => range(30, (i) => Object.fromEntries(ODD_KEYS.map((key) => [key, i]))),
  'keys like markers': () => MARKERS.flatMap((key) => [{ [key]: 1 }, { [key]: 'ref', id: '1' }, [key, 1]]),
  'numbers as keys': () => [{ 1000: 'a' }, { 17: 1, 900: 2, 4294967294: 3, 4294967295: 4, x: 5 }],
  'a table of records': () =>
    range(200, (i) => ({ id: i, name: `n${i % 7}`, score: i % 3 ? i / 8 : null, tags: i % 2 ? ['a'] : [] })),
  'a wide record, repeated': () => range(30, (row) => Object.fromEntries(range(150, (i) => [`column${i}`, row * i]))),
  'many shapes': () => range(3000, (i) => ({ [`k${i}`]: i, shared: true })),
  holes: () => [[1, , 3], [, ,], ['a', , undefined], new Array(40)],
  'one element at a huge index': () => tied([], (array) => Object.assign(array, { 1000000000: 'far' })),
  dates: () =>
    [0, 1_700_000_000_123, -1, -86_400_000 * 365 * 300, 8.64e15, -8.64e15, Number.NaN].map((time) => new Date(time)),
  'regular expressions': () => [/a+b/, /[/\]]\n/gimsuy, /(?:)/, /\p{L}<&>/u],
  URLs: () => [
    new URL('https://user:pw@example.com:8080/a b?q=é#h'),
    new URLSearchParams('a=1&a=2&b=+%26'),
    new URLSearchParams('??x=1'),
    new URLSearchParams(),
  ],
  'boxed primitives': () => [
    Object(1),
    Object(-0),
    Object(Number.NaN),
    Object('text'),
    Object(false),
    Object(5n),
    Object(Symbol.for('s')),
  ],
  'a Map with keys of every kind': () =>
    new Map([
      ['a', 1],
      [1, 'a'],
      ['1', 2],
      [Number.NaN, 3],
      [null, 4],
      [undefined, 5],
      [{ k: 1 }, [2]],
      [2n, new Map()],
    ]),
  'a Set': () => new Set([3, '3', null, undefined, { a: 1 }, new Set([1])]),
  'errors of each built-in class': () =>
    [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError].map((Class) =>
      withStack(new Class('bad')),
    ),
  'an error with a cause and fields': () =>
    withStack(
      Object.assign(new TypeError('outer', { cause: withStack(new Error('inner', { cause: 5 })) }), {
        code: 'E_X',
        name: 'Renamed',
      }),
    ),
  'an AggregateError': () => withStack(new AggregateError([withStack(new RangeError('one')), 2], 'all')),
  'an error with no message': () => withStack(new Error()),
  'an error that is its own cause': () =>
    tied(withStack(new Error('loop')), (error) => Object.assign(error, { cause: error })),
  'typed arrays': () => TYPED.flatMap((Class) => [Class.of(1, 2, -3, 250.5), new Class(0)]),
  'bigint arrays': () => [BigInt64Array.of(-1n, 2n ** 62n), BigUint64Array.of(2n ** 64n - 1n)],
  'a Float64Array after an odd-length string': () => [
    'abc',
    Uint8Array.of(1),
    Float64Array.of(Math.PI, -0, Number.NaN),
  ],
  'a large typed array among small ones': () => [
    Uint8Array.of(1),
    Float64Array.from(range(9000)),
    Int16Array.of(2),
    new Uint8Array(40_001).fill(7),
    Float32Array.of(3),
  ],
  'ArrayBuffer and DataView': () => [
    Uint8Array.of(1, 2, 3).buffer,
    new ArrayBuffer(0),
    new DataView(Uint8Array.of(1, 2, 3, 4).buffer, 1, 2),
  ],
  'a small view on a large buffer': () => new Uint16Array(Uint16Array.from(range(5000)).buffer, 20, 2),
  'shared objects of every kind': () =>
    [
      {},
      [],
      [1, 2],
      new Map(),
      new Set(),
      new Date(1),
      /a/,
      new URL('a:b'),
      Object(1),
      Uint8Array.of(1),
      withStack(new Error('e')),
    ].flatMap((value) => [value, { value }]),
  'equal objects that are not shared': () => range(40, () => [[], {}, [1.5, 2.5]]),
  'many shared objects': () =>
    tied(
      range(3000, (i) => (i % 2 ? { i } : [i, 0.5])),
      (all) => all.push(...all.toReversed()),
    ),
  'an object that holds itself': () => tied({}, (object) => Object.assign(object, { self: object })),
  'a cycle through an array, a Map key and a Set': () =>
    tied([], (array) => array.push(new Map([[array, new Set([array])]]))),
  'records with parent links': () =>
    tied({ children: [] }, (root) => root.children.push(...range(50, (i) => ({ i, parent: root })))),
  'deep objects': () => nested(1000, (next) => ({ next })),
  'deep arrays': () => nested(1000, (next) => [next]),
  'deep containers of every kind': () =>
    nested(700, (next, i) =>
      [
        () => ({ 1: next }),
        () => [next, , 1],
        () => new Map([[next, 1]]),
        () => new Set([next]),
        () => withStack(new Error('', { cause: next })),
        () => [next],
        () => ({ a: next }),
      ][i % 7](),
    ),
  'a deep ring': () =>
    tied(
      range(600, () => ({})),
      (nodes) => nodes.map((node, i) => Object.assign(node, { next: nodes[(i + 1) % 600] })),
    )[0],
};

export const values = Object.entries(table).map(([name, make]) => ({ name, make }));
