import fc from 'fast-check';

const unit = fc.oneof(
  fc.integer({ min: 0, max: 0x7f }),
  fc.integer({ min: 0, max: 0xffff }),
  fc.constantFrom(0xd83d, 0xfeff),
);
const text = fc.oneof(
  fc.string(),
  fc.array(unit).map((units) => String.fromCharCode(...units)),
);
const key = fc.oneof(fc.constantFrom('a', 'b', 'c', '__proto__', 'constructor', '0', '77'), text);
const number = fc.oneof(
  fc.integer(),
  fc.nat(300),
  fc.double(),
  fc.float(),
  fc.integer().map((n) => n / 1000),
  fc.maxSafeInteger(),
);
const primitive = fc.oneof(fc.constantFrom(undefined, null, true, false), number, text, fc.bigInt());
const slot = fc.oneof(
  primitive.map((value) => ({ value })),
  fc.nat(30).map((node) => ({ node })),
);
const define = (target, name, value) =>
  Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });

export class Thing {}

const KINDS = {
  object: [() => ({}), define],
  bare: [() => Object.create(null), define],
  thing: [() => new Thing(), define],
  array: [() => [], (array, _, value) => array.push(value)],
  sparse: [() => [], (array, name, value) => define(array, array.length + name.length, value)],
  map: [() => new Map(), (map, name, value) => map.set(map.size % 2 ? value : name, value)],
  set: [() => new Set(), (set, _, value) => set.add(value)],
};

const container = fc.record({
  kind: fc.constantFrom(...Object.keys(KINDS)),
  slots: fc.array(fc.tuple(key, slot), { maxLength: 6 }),
});
const leaf = fc
  .oneof(fc.array(number), fc.array(fc.nat(70_000)), fc.date(), fc.float64Array(), fc.int16Array(), fc.uint8Array())
  .map((value) => ({ value }));

/** Graphs with sharing and cycles, in which instances of `Thing` occur. */
export const graphs = fc.array(fc.oneof(container, container, leaf), { minLength: 1, maxLength: 20 }).map((plans) => {
  const nodes = plans.map(({ kind, value }) => value ?? KINDS[kind][0]());
  for (const [i, { kind, slots = [] }] of plans.entries()) {
    for (const [name, { node, value }] of slots)
      KINDS[kind][1](nodes[i], name, node === undefined ? value : nodes[node % nodes.length]);
  }
  return nodes;
});
