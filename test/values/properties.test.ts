import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CablegramError, Codec, clone, defineClass } from '../../src/index.ts';
import { HOT, range } from '../support/codecs.ts';
import { formats } from '../support/formats.ts';
import { graphs, Thing } from '../support/graphs.ts';
import { assertSame } from '../support/same.ts';

const holds = (numRuns, ...property) => fc.assert(fc.property(...property), { seed: 20_261_221, numRuns });
const types = [defineClass(Thing, { name: 'Thing' })];
/** The same class by the slow road: made by `create`, through a migration's placeholders. */
const hooked = [
  defineClass(Thing, {
    name: 'Thing',
    version: 2,
    migrate: { 1: (old) => ({ ...old }) },
    createFrom: [],
    create: () => new Thing(),
  }),
];

test.each(formats)('any graph comes back the same, sharing included: $name', ({ format, options }) => {
  const [writer, migrating] = [types, hooked].map((list) => new Codec({ ...options, types: list }));
  holds(150, graphs, (graph) => {
    const data = writer.encode(graph, { format });
    assertSame(writer.decode(data, { format }), graph);
    assertSame(migrating.decode(data, { format }), graph);
  });
});

test('any graph is cloned', () => holds(300, graphs, (graph) => assertSame(clone(graph), graph)));

test('generated code and its twin agree', () => {
  const [compiled, plain] = [true, false].map((compile) => new Codec({ types, compile }));
  holds(25, graphs, (graph) => {
    const many = range(HOT, () => clone(graph));
    const bytes = compiled.encode(many);
    expect(Buffer.compare(bytes, plain.encode(many))).toBe(0);
    assertSame(compiled.decode(bytes), many);
    assertSame(plain.decode(bytes), many);
  });
});

test('any damaged message gives a value or a coded error', () => {
  const codec = new Codec({ types });
  const codes = new Set();
  holds(2000, graphs, fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 }), (graph, damage) => {
    const bytes = codec.encode(graph);
    for (const [at, byte] of damage) bytes[at % bytes.length] = byte;
    try {
      codec.decode(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(CablegramError);
      codes.add(error.code);
    }
  });
  expect(codes).toContain('MALFORMED');
  expect(codes).not.toContain('HOOK_FAILED');
});
