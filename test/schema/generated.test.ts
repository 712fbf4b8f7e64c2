import { beforeAll, describe, expect, test } from 'vitest';
import { assertSame } from '../support/same.ts';
import { buildAndLoad, compileFile, fixtures } from './support.ts';

const sources = {
  ...fixtures,
  'old.schema':
    'namespace demo.v1 record disc version 2 { float radius; string dropped } record zeros {} record defaults {}',
  'feet.schema': 'namespace demo.v1 record defaults { float range unit "ft" }',
  'left.schema': 'namespace left import "geo.schema" record item { point at }',
  'right.schema': 'namespace right import "geo.schema" enum side { up } record item { side side; geo.side other }',
  'both.schema': 'import "left.schema" import "right.schema" record item { left.item a; right.item b; right.side s }',
  'empty.schema': '',
};

/** Fails to compile unless the generated types are exact. */
const USE = `
import { Codec } from 'cablegram';
import { MonitorStore, MonitorStoreType, types } from './alarm.js';
import { Zeros } from './features.js';

export class Monitor extends MonitorStore {
  ring(): number { return ++this.status; }
}
export const codec = new Codec({ types: [...types, MonitorStoreType.derive(Monitor)] });
export const when = (bytes: Uint8Array): Date | undefined => codec.decode(bytes, { as: MonitorStoreType }).log[0]?.when;
export function misuse(zeros: Zeros): void {
  // @ts-expect-error
  zeros.mode = 'other';
  // @ts-expect-error
  zeros.note.length;
  // @ts-expect-error
  zeros.anything.length;
}`;

let built;
const codecOf = ({ types }) => new built.cablegram.Codec({ types });
const travel = (value, from, to = from) => codecOf(to).decode(codecOf(from).encode(value));

beforeAll(() => {
  const schemas = Object.keys(sources).filter((file) => file.endsWith('.schema'));
  const modules = schemas.map((file) => [file.replace('.schema', ''), compileFile(sources, file)]);
  built = buildAndLoad({ ...Object.fromEntries(modules), classes: fixtures['classes.ts'], use: USE });
});

describe('the alarm schema', () => {
  test('gives a class for each record, with the fields as spelt and zero values', () => {
    const { MonitorStore, SensorSignal, MonitorStoreType, SensorSignalType, types } = built.alarm;
    assertSame({ ...new MonitorStore() }, { number: 0, status: 0, log: [], corner: [0, 0, 0], armed: false });
    assertSame({ ...new SensorSignal() }, { when: new Date(0), line: '', detail: [] });
    expect(new MonitorStore().corner).not.toBe(new MonitorStore().corner);
    expect(types).toEqual([SensorSignalType, MonitorStoreType]);
    expect(MonitorStoreType.name).toBe('monitor_store');
  });

  test('travels, and is checked', () => {
    const store = new built.alarm.MonitorStore();
    store.log.push(Object.assign(new built.alarm.SensorSignal(), { line: 'door', detail: [1n, undefined, store] }));
    assertSame(travel(store, built.alarm), store);
    store.corner.pop();
    expect(() => travel(store, built.alarm)).toThrow(
      expect.objectContaining({ code: 'TYPE_MISMATCH', path: '.corner' }),
    );
  });

  test('is read as a derived class', () => {
    const monitor = built.use.codec.decode(codecOf(built.alarm).encode(new built.alarm.MonitorStore()));
    expect(monitor.ring()).toBe(1);
  });

  test('keeps its comments on what they describe', () => {
    const code = compileFile(sources, 'alarm.schema');
    expect(code).toContain('/** One signal from a sensor */\nexport class SensorSignal {');
    expect(code).toContain('  /** Fixed length */\n  corner: number[] = [0, 0, 0];');
  });
});

test('every type has a zero value', () => {
  const { Zeros, Later } = built.features;
  const expected = {
    flag: false,
    count: 0,
    ratio: 0,
    huge: 0n,
    text: '',
    when: new Date(0),
    blob: new Uint8Array(),
    anything: undefined,
    mode: 'idle',
    rate: 9600,
    note: undefined,
    maybe: null,
    later: new Later(),
    grid: [
      [0, 0, 0],
      [0, 0, 0],
    ],
    pair: [new Later(), new Later()],
    long: Array(20).fill(0),
    tags: new Set(),
    groups: new Map(),
    gaps: [undefined, undefined],
    samples: new Float64Array(),
    quad: new Int16Array(4),
    'first-name': '',
  };
  assertSame({ ...new Zeros() }, expected);
});

test('defaults are exact', () => {
  const expected = {
    flag: true,
    count: -16,
    ratio: -0,
    limits: [NaN, Infinity, -Infinity, 1500],
    huge: 2n ** 64n,
    text: 'it\'s "größer"\n\u2028\ud800',
    when: new Date(Date.UTC(2030, 0, 31, 11)),
    blob: Uint8Array.of(0, 255),
    anything: null,
    mode: 'on hold',
    rate: 19200,
    note: 'none',
    level: 3,
    modes: new Set(['idle', 'running']),
    groups: new Map([
      ['a', [1, 2]],
      ['b', []],
    ]),
    ids: BigUint64Array.of(2n ** 64n - 1n),
    range: 2.5,
    speeds: undefined,
  };
  assertSame({ ...new built.features.Defaults() }, expected);
});

test.each(['Zeros', 'Defaults', 'Circle', 'Node', 'Egg'])('a new %s travels', (name) => {
  const value = new built.features[name]();
  assertSame(travel(value, built.features), value);
});

test.each(['Zeros', 'Defaults'])('old data of %s takes the defaults of a new instance', (name) => {
  expect(travel(new built.old[name](), built.old, built.features)).toEqual(new built.features[name]());
});

test('an earlier name is read, and a later version is refused', () => {
  const circle = travel(Object.assign(new built.old.Disc(), { radius: 4 }), built.old, built.features);
  expect(circle).toBeInstanceOf(built.geo.Shape);
  expect(circle).toStrictEqual(Object.assign(new built.features.Circle(), { radius: 4 }));
  const bytes = codecOf(built.features).encode(new built.geo.Shape());
  const earlier = built.cablegram.defineClass(class {}, { name: 'geo.shape', version: 2 });
  expect(() => codecOf({ types: [earlier] }).decode(bytes)).toThrow(
    expect.objectContaining({ code: 'VERSION_TOO_NEW' }),
  );
});

test('units travel', () => {
  const mismatch = expect.objectContaining({ code: 'UNIT_MISMATCH' });
  expect(() => travel(new built.feet.Defaults(), built.feet, built.features)).toThrow(mismatch);
});

test('a record that contains itself starts without, and may form a cycle', () => {
  const { Node, Hen, Egg, Later } = built.features;
  const node = new Node();
  assertSame({ ...node }, { next: undefined, children: [], twins: [undefined, undefined] });
  assertSame([{ ...new Hen() }, { ...new Egg() }], [{ egg: undefined }, { hen: undefined, shell: new Later() }]);
  node.next = node;
  assertSame(travel(node, built.features), node);
});

test("a bound record is the user's class, built by its constructor only if the schema says how", () => {
  const { Point, Dimensions } = built.classes;
  const ellipse = new built.features.Ellipse();
  expect([ellipse.centre.x, ellipse.centre.label, ellipse.box.width]).toEqual([1, 'here', 2]);
  Object.assign(ellipse, { centre: new Point(5, 6), box: new Dimensions('3x4') });
  const { centre, box } = travel(ellipse, built.features);
  expect([centre instanceof Point, centre.x, centre.y, box.area()]).toEqual([true, 5, 6, 12]);
});

test('a generated record extends a bound one', () => {
  const frame = travel(built.features.zeroFrame(), built.features);
  expect(frame).toBeInstanceOf(built.classes.Dimensions);
  const [pin] = frame.pins;
  expect([pin instanceof built.features.Pin, pin.x, pin.label, pin.colour]).toEqual([true, 1, 'here', 'red']);
});

test('imports may share names, and an import of their own', () => {
  const item = travel(new built.both.Item(), built.both);
  expect([item.a.constructor, item.b.constructor]).toEqual([built.left.Item, built.right.Item]);
  expect([item.a.at.x, item.b.side, item.b.other, item.s]).toEqual([1, 'up', 'left', 'up']);
});

test('an empty schema gives an empty list', () => {
  expect(built.empty.types).toEqual([]);
});
