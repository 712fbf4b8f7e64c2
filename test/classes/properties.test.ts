import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineClass, t } from '../../src/index.ts';
import { failure, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyFormat, fieldsOf } from './support.ts';

// Graphs in which every node has two slots, `a` and `b`. `needs` are the slots that must be filled before it can be
// handed to a `create` (for a plain container) or made at all (for an instance).
const holdsSlots = (node, a, b) => Object.assign(node, { a, b });
const slots = { a: t.any(), b: t.any() };

/** Fails on a placeholder, or on a plain container that is not complete. */
function assertFinished(value, seen = new Set()) {
  if (typeof value === 'number' || seen.has(value)) return;
  seen.add(value);
  const kind = KINDS.find(({ Class }) => Class === value.constructor);
  const items = kind.type ? [] : value instanceof Map ? [...value.values()] : Object.values(value);
  if (!kind.type && items.length !== 2) throw new Error('A container is incomplete');
  for (const item of items) assertFinished(item, seen);
}

function instances(name, optionsOf, needs = [], Base = Object, fill = holdsSlots) {
  const Class = class extends Base {};
  const create = (state) => {
    for (const value of Object.values(state)) assertFinished(value);
    return Object.assign(new Class(), state);
  };
  const options = { name, ...optionsOf(create) };
  // The writer is one version behind where there is a migration.
  const written = defineClass(Class, { ...options, version: 1, migrate: undefined });
  return { Class, type: defineClass(Class, options), written, needs, fill };
}

const fillMap = (map, a, b) => map.set('a', a).set('b', b);
const fillArray = (array, a, b) => array.push(a, b);
const migrated = { version: 2, migrate: { 1: fieldsOf } };

const KINDS = [
  { Class: Object, needs: [0, 1], fill: holdsSlots },
  { Class: Array, needs: [0, 1], fill: fillArray },
  { Class: Map, needs: [0, 1], fill: fillMap },
  instances('Plain', () => ({})),
  instances('Checked', () => ({ fields: slots })),
  instances('Migrated', () => migrated),
  instances('Loaded', () => ({
    save: ({ a, b }) => ({ both: [a, b] }),
    load: (node, { both }) => {
      assertFinished(both);
      holdsSlots(node, ...both);
    },
  })),
  instances('Created', (create) => ({ create }), [0, 1]),
  instances('CheckedAndCreated', (create) => ({ fields: slots, create }), [0, 1]),
  instances('HalfCreated', (create) => ({ createFrom: ['a'], create }), [0]),
  instances('MigratedAndCreated', (create) => ({ ...migrated, createFrom: ['a'], create }), [0]),
  instances('Table', () => ({}), [], Map, fillMap),
  instances('List', (create) => ({ create }), [], Array, fillArray),
];
const readerTypes = KINDS.flatMap(({ type }) => type ?? []);
const writerTypes = KINDS.flatMap(({ written }) => written ?? []);

const slot = fc.option(fc.nat(11), { freq: 4 });
const anyPlan = fc.array(fc.record({ kind: fc.nat(KINDS.length - 1), targets: fc.tuple(slot, slot) }), {
  minLength: 1,
  maxLength: 12,
});
/** Its first nodes share objects but are in no cycle, which lets the binary reader run their hooks as it goes. */
const calmAtFirst = fc.tuple(anyPlan, fc.nat(12)).map(([plan, calm]) =>
  plan.map(({ kind, targets }, i) => ({
    kind,
    targets: targets.map((at) => (i < calm && i ? at % i : i ? at : null)),
  })),
);
const plans = fc.oneof(anyPlan, calmAtFirst);

function build(plan) {
  const nodes = plan.map(({ kind }) => new KINDS[kind].Class());
  for (const [i, { kind, targets }] of plan.entries()) {
    KINDS[kind].fill(nodes[i], ...targets.map((target) => nodes[target] ?? i));
  }
  return nodes;
}

/** Whether some instance needs itself, found the slow and plain way. */
function isImpossible(plan) {
  const neededBy = (i) => KINDS[plan[i].kind].needs.map((at) => plan[i].targets[at]).filter((target) => plan[target]);
  return plan.some(({ kind }, start) => {
    const reached = new Set(neededBy(start));
    for (const i of reached) for (const next of neededBy(i)) reached.add(next);
    return KINDS[kind].type && reached.has(start);
  });
}

// Around the depths at which the writers put an object's body off until later.
const depths = fc.oneof(fc.constant(0), fc.integer({ min: 110, max: 130 }));
const bury = (value, depth) => range(depth).reduce((inner) => [inner], value);

test.each(everyFormat)('any graph of instances comes back, or is refused as impossible: $name', ({ codec, format }) => {
  // The same codecs throughout, so that the later graphs meet generated code.
  const [writer, reader] = [codec(writerTypes), codec(readerTypes)];
  const outcomes = new Set();
  const property = fc.property(plans, depths, (plan, depth) => {
    const value = bury(build(plan), depth);
    const write = () => writer.encode(value, { format });
    outcomes.add(isImpossible(plan));
    if (isImpossible(plan)) {
      expect(failure(write).code).toBe('CYCLE_IN_CREATE');
      return;
    }
    assertSame(reader.decode(write(), { format }), value);
    if (!format) assertSame(reader.clone(value), value);
  });
  fc.assert(property, { seed: 3, numRuns: format ? 100 : 1000 });
  expect(outcomes.size).toBe(2);
});

test.each(everyFormat)('a relay that knows no class passes any graph on: $name', ({ codec, format }) => {
  const [both, relay] = [codec(readerTypes), codec([], { unknownClasses: 'keep' })];
  const possible = plans.filter((plan) => !isImpossible(plan));
  const property = fc.property(possible, depths, (plan, depth) => {
    const data = both.encode(bury(build(plan), depth), { format });
    expect(relay.encode(relay.decode(data, { format }), { format })).toEqual(data);
  });
  fc.assert(property, { seed: 4, numRuns: 50 });
});
