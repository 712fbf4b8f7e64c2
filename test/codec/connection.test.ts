// Records on a connection, where generated code must give the results of the path without it.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openMessageCodec } from '../../src/codec/messages.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { Codec } from '../../src/index.ts';
import { range } from '../support/channels.ts';
import { assertSame } from '../support/same.ts';

const usual = (id: number) => ({ id, name: 'boiler', value: id / 7 });

/** Both ends of a connection. */
function connection(compile: boolean, options = {}) {
  const codec = new Codec({ compile, ...options });
  const end = openMessageCodec({ codec }, LOCAL_LIMITS);
  const write = (message: unknown, limits = LOCAL_LIMITS): Uint8Array => {
    const sink = {
      bytes: undefined,
      reserve(length) {
        sink.bytes = new Uint8Array(length);
        return 0;
      },
    };
    end.write(message, limits, sink);
    return sink.bytes;
  };
  const read = (bytes: Uint8Array) => end.read(bytes, 0, bytes.length);
  /** Makes both ends expect the usual record. */
  const prime = (count = 35) => {
    for (const id of range(count)) read(write(usual(id)));
  };
  prime(500);
  return { codec, write, read, prime };
}

function outcome(run: () => unknown) {
  try {
    return run();
  } catch (error) {
    return `${error.code} ${error.path}`;
  }
}

test('any record gives the same value either way, and but for repeated strings the same bytes', () => {
  const [flat, general] = [connection(true), connection(false)];
  const field = fc.oneof(
    fc.double(),
    fc.integer(),
    fc.string({ maxLength: 140, size: 'max' }),
    fc.string({ unit: 'binary' }),
    fc.constantFrom('twice', undefined, null, true, 1n, [1], new Date(0), { id: 1 }),
  );
  const record = fc.record({ id: field, name: field, value: field, more: field }, { requiredKeys: ['id', 'name'] });
  const property = fc.property(record, (fields) => {
    const message = { ...fields };
    flat.prime();
    general.prime();
    const bytes = flat.write(message);
    const usualBytes = general.write(message);
    if (new Set(Object.values(message)).size === Object.keys(message).length) expect(bytes).toEqual(usualBytes);
    expect(general.read(bytes)).toStrictEqual(message);
    expect(flat.read(bytes)).toStrictEqual(message);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('any damage to a flat message gives the same value or error either way', () => {
  const [flat, general] = [connection(true), connection(false)];
  for (const name of ['abc', 5, [usual(2), 'a']]) {
    const bytes = flat.write({ id: 300, name, value: 1.5 });
    // The flags are left whole, since others would change the connection's shapes.
    for (const at of range(bytes.length).slice(1)) {
      for (const damaged of [bytes.slice(0, at), ...range(256).map((byte) => bytes.with(at, byte))]) {
        flat.prime();
        expect(outcome(() => flat.read(damaged))).toEqual(outcome(() => general.read(damaged)));
      }
    }
  }
});

test('what only looks like the expected record is not taken for it', () => {
  const [flat, general] = [connection(true), connection(false)];
  class Reading {}
  const cyclic = usual(1);
  cyclic.name = cyclic;
  const failing = {
    ...usual(1),
    get value() {
      throw new Error('no');
    },
  };
  const lookalikes = [new Reading(), Object.create(null), [], new Map()].map((blank) => Object.assign(blank, usual(1)));
  for (const message of [...lookalikes, { name: 'boiler', id: 1, value: 1 }, cyclic, failing]) {
    const [actual, expected] = [flat, general].map(({ prime, read, write }) => {
      prime();
      return outcome(() => read(write(message)));
    });
    expect(actual).toStrictEqual(expected);
  }
  flat.prime();
  expect(() => flat.write(usual(1), { maxBytes: 10, maxObjects: 1 })).toThrow('maxBytes');
});

test('arrays and records inside a record keep their classes, holes, sharing and cycles', () => {
  const [flat, general] = [connection(true), connection(false)];
  const other = (x: unknown) => ({ x });
  for (const { write, read } of [flat, general]) for (const x of range(200)) read(write(other(x)));
  const [shared, list] = [usual(3), [1]];
  const lookalikes = [Object.assign(Object.create(null), usual(1)), { name: 'a', id: 1, value: 1 }, { id: 1 }];
  const { inner } = fc.letrec((tie) => ({
    inner: fc.oneof(
      fc.constantFrom(0, 0.5, -0, 'a', null, undefined, false, shared, list, [1, , 3], new Set(), ...lookalikes),
      fc.array(tie('inner'), { maxLength: 3 }),
      fc.integer().map((length) => range(length & 31)),
      tie('inner').map(other),
      tie('inner').map((name) => ({ ...usual(2), name })),
    ),
  }));
  const property = fc.property(inner, inner, fc.nat(9), (name, value, cycle) => {
    const message = { id: 1, name, value };
    if (cycle === 0) message.value = [message];
    flat.prime(70);
    const bytes = flat.write(message);
    assertSame(flat.read(bytes), message);
    assertSame(general.read(bytes), message);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('what is inside a record is held to the same rules either way', () => {
  class List extends Array {}
  const message = { ...usual(1), name: [[], usual(2)] };
  const { write, prime } = connection(true);
  expect(outcome(() => write({ ...usual(1), name: List.of(1) }))).toBe('UNKNOWN_CLASS .name');
  prime();
  expect(() => write(message, { ...LOCAL_LIMITS, maxObjects: 3 })).toThrow('maxObjects');

  const [roomy, tight] = [4, 3].map((maxObjects) => connection(true, { limits: { maxObjects } }));
  expect(roomy.read(roomy.write(message))).toEqual(message);
  expect(() => tight.read(tight.write(message))).toThrow('maxObjects');

  const named = connection(true, { arrayProperties: true });
  expect(named.read(named.write({ ...usual(1), name: Object.assign([1], { index: 5 }) })).name.index).toBe(5);
});

test('the expected shape is forgotten with the table of shapes', () => {
  const { write, read } = connection(true);
  for (const round of range(1100)) {
    // Once the table is emptied, the second of these takes the number that the usual shape had.
    const messages = [
      { [`key${round}`]: 1 },
      { x: 1, y: 2, z: 3 },
      usual(1),
      usual(2),
      { ...usual(3), name: usual(4) },
    ];
    for (const message of messages) expect(read(write(message))).toEqual(message);
  }
});

test('a getter of a flat record may send a flat record on another channel', () => {
  const { codec, write, read } = connection(true);
  const other = openMessageCodec({ codec }, LOCAL_LIMITS);
  const sendOther = () => other.write(usual(7), LOCAL_LIMITS, { bytes: new Uint8Array(200), reserve: () => 0 });
  for (const _ of range(3)) sendOther();
  const inner = usual(3);
  Object.defineProperty(inner, 'id', { get: () => sendOther() ?? 3 });
  expect(read(write({ id: 1, name: 'outer', value: inner }))).toEqual({ id: 1, name: 'outer', value: usual(3) });
});

test('a getter is read once, though its record proves not to be flat', () => {
  const { write, read, prime, codec } = connection(true);
  for (const id of range(200)) codec.encode(usual(id));
  for (const name of [new Date(0), 'x'.repeat(200), 'я']) {
    let reads = 0;
    const counting = (name) => ({
      get id() {
        return ++reads;
      },
      name,
      value: 1,
    });
    prime(70);
    expect(read(write({ id: 0, name: counting('a'), value: counting(name) }))).toMatchObject({
      value: { id: 2, name },
    });
    prime(70);
    expect(read(write(counting(name))).id).toBe(3);
    for (const id of range(70)) codec.encode(usual(id));
    expect(codec.decode(codec.encode(counting(name))).id).toBe(4);

    const cyclic = counting(name);
    cyclic.name = cyclic;
    prime(70);
    expect(read(write(cyclic)).name.id).toBe(5);
    const encoding = Object.defineProperty({ ...usual(1), name }, 'id', { get: () => codec.encode(1).length });
    prime(70);
    expect(read(write({ id: 0, name: counting('a'), value: encoding })).name.id).toBe(6);
  }
});
