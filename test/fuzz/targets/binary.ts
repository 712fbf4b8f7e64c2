import { readFileSync } from 'node:fs';
import { explain } from '../../../cli/explain.ts';
import { readVarint } from '../../../protocol/cursor.ts';
import { Flag, Mark, readHeader, writeHeader } from '../../../protocol/header.ts';
import { CablegramError, Cell, Codec, Cursor, defineClass, t } from '../../../src/index.ts';
import { values } from '../../support/values.ts';
import type { FuzzTarget } from '../target.ts';

class Point {
  x = 1;
  tags = ['a'];
}
class Owner {
  #parent;
  items = [];
  constructor(parent) {
    this.#parent = parent;
  }
  get parent() {
    return this.#parent;
  }
}
class Index extends Map {}

const types = [
  defineClass(Point, { name: 'P', fields: { x: t.int({ unit: 'm' }), tags: t.array(t.string(), { default: [] }) } }),
  defineClass(Owner, {
    name: 'O',
    version: 2,
    migrate: { 1: (old) => ({ ...old, items: [] }) },
    save: ({ parent, items }) => ({ parent, items }),
    createFrom: ['parent'],
    create: ({ parent }) => new Owner(parent),
  }),
  defineClass(Index, { name: 'I' }),
];
const [generating, plain] = [true, false].map((compile) => new Codec({ types, compile, unknownClasses: 'keep' }));

function messages(): Uint8Array[] {
  const owner = new Owner(null);
  const cell = new Cell(1);
  owner.items.push(new Owner(owner), new Index([[cell, cell]]), new Point(), new Cursor(owner.items, 1));
  const { accepted } = JSON.parse(
    readFileSync(new URL('../../../protocol/vectors/binary.json', import.meta.url), 'utf8'),
  );
  const all = [
    ...values.map(({ make }) => make()),
    ...Array(20)
      .fill([owner, [new Point(), new Point()]])
      .flat(),
  ];
  return [
    ...accepted.map(({ hex }) => Buffer.from(hex.replaceAll(' ', ''), 'hex')),
    ...all.map((value) => plain.encode(value)).filter(({ length }) => length < 2000),
  ];
}

/** Makes the body's length in the header fit, so that the damage reaches the reader. */
function withFittingHeader(input: Uint8Array): Uint8Array {
  const cursor = { bytes: input, at: 0, origin: 0, end: input.length };
  try {
    readHeader(cursor, true);
    return input;
  } catch {
    cursor.at = Mark.Bytes;
  }
  const flags = readVarint(cursor);
  readVarint(cursor);
  const sections = [Flag.Shapes, Flag.Narrow, Flag.Wide, Flag.Blocks];
  const [shapes, narrow, wide, blocks] = sections.map((flag) => (flags & flag ? readVarint(cursor) : 0));
  const body = Math.max(0, input.length - cursor.at - shapes - narrow - wide - blocks);
  const start = new Uint8Array(64);
  const end = writeHeader(start, 0, true, { flags: flags & 0xf0, body, shapes, narrow, wide, blocks });
  return Buffer.concat([start.subarray(0, end), input.subarray(cursor.at)]);
}

/** What was read as bytes again, or the error's code. */
function outcome(codec: Codec, input: Uint8Array): string {
  try {
    return Buffer.from(plain.encode(codec.decode(input))).toString('latin1');
  } catch (error) {
    // The reader gives any crash a code. Here it must still count as a crash.
    if (!(error instanceof CablegramError) || error.message.startsWith('Checking a field threw'))
      throw error.cause ?? error;
    return error.code;
  }
}

export default [
  { name: 'binary', seeds: messages, run: (input) => explain(input) },
  {
    name: 'binary-body',
    seeds: messages,
    run(damaged) {
      const input = withFittingHeader(damaged);
      if (outcome(generating, input) !== outcome(plain, input)) throw new Error('The two readers disagree');
      return plain.decode(input);
    },
  },
] satisfies FuzzTarget[];
