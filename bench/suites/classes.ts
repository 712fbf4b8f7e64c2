import { defineClass, t } from 'cablegram';
import { addExtension } from 'msgpackr';
import { cablegram, comparing, msgpackr, nodeV8, type RoundTrip } from '../codec/subjects.ts';
import { Node, Position, SourceLocation, syntaxTree } from '../codec/syntax-tree.ts';
import type { Row, Suite } from '../suite.ts';

class Reading {
  constructor(
    public id: number,
    public sensor: string,
    public value: number,
    public ok: boolean,
  ) {}
}

/** Each subject has a process of its own, so the extensions, which are global, touch no other. */
const withExtensions =
  (classes: (new (...args: never) => object)[]): RoundTrip =>
  () => {
    for (const [index, Class] of classes.entries()) {
      addExtension({
        Class,
        type: index + 1,
        write: (instance) => ({ ...instance }),
        read: (fields) => Object.setPrototypeOf(fields, Class.prototype),
      });
    }
    return msgpackr({ structuredClone: true })();
  };

const treeClasses = [Node, SourceLocation, Position];
const treeTypes = treeClasses.map((Class) => defineClass(Class, { name: Class.name }));
const treeRow = (name: string, options: Parameters<typeof syntaxTree>[0], peers: Record<string, RoundTrip>): Row => ({
  name: `class instances: ${name}`,
  ...comparing(() => [syntaxTree(options)], { ours: cablegram({ types: treeTypes }), peers }),
});

const readings = (): Reading[] =>
  Array.from({ length: 2000 }, (_, i) => new Reading(i, `sensor-${i % 40}`, i / 7, i % 9 > 0));
const fields = { id: t.int(), sensor: t.string(), value: t.float(), ok: t.bool() };
const create = ({ id, sensor, value, ok }: Reading): Reading => new Reading(id, sensor, value, ok);
const readingRow = (name: string, options: object): Row => ({
  name: `class instances: ${name}`,
  ...comparing(() => [readings()], {
    ours: cablegram({ types: [defineClass(Reading, { name: 'Reading', ...options })] }),
    peers: { msgpackr: withExtensions([Reading]), 'node:v8': nodeV8 },
  }),
});

const suite: Suite = () => [
  { ...treeRow('a syntax tree', {}, { msgpackr: withExtensions(treeClasses), 'node:v8': nodeV8 }), target: 2 },
  treeRow(
    'a syntax tree with locations',
    { locations: true },
    { msgpackr: withExtensions(treeClasses), 'node:v8': nodeV8 },
  ),
  // An extension that copies the fields cannot take part in a cycle.
  treeRow('a syntax tree with parent links', { parents: true }, { 'node:v8': nodeV8 }),
  readingRow('checked fields', { fields }),
  readingRow('checked fields and create', { fields, create }),
];

export default suite;
