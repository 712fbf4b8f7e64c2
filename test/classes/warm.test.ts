import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HOT_USES } from '../../src/formats/binary/record-factory.ts';
import { Codec, defineClass, t } from '../../src/index.ts';
import { range } from '../support/codecs.ts';

/** Each type with a value that fits it. */
const TYPES = {
  any: [t.any(), 0],
  int: [t.int(), 1],
  float: [t.float(), 0.5],
  string: [t.string(), 'a'],
  bool: [t.bool(), true],
  bigint: [t.bigint(), 1n],
  optional: [t.optional(t.int()), 1],
  nullable: [t.nullable(t.string()), null],
  defaulted: [t.int({ default: 7 }), 1],
  list: [t.array(t.int()), [1]],
};
const KEYS = ['a', 'b', 'c', 'toString'];
const byKey = (value) => fc.dictionary(fc.constantFrom(...KEYS), value, { noNullPrototype: true });
const value = fc.constantFrom(undefined, null, 0, -0, 1, 0.5, Number.NaN, 'a', true, 1n, [1], ['a'], () => 0);

const scenario = fc.record({
  fields: fc.option(byKey(fc.constantFrom(...Object.keys(TYPES))), { nil: undefined }),
  changes: byKey(fc.oneof(value, fc.constant('absent'), fc.constant('getter'))),
  lateAccessor: fc.option(fc.constantFrom(...KEYS.slice(0, 3))),
  hook: fc.constantFrom('none', 'create', 'load'),
  symbol: fc.boolean(),
  shared: fc.boolean(),
});

function outcome(action) {
  try {
    return { result: action() };
  } catch (error) {
    const { code, path, message } = error as Record<string, unknown>;
    return { code, path, message };
  }
}

test('cold, warm and `compile: false` agree on values, bytes, errors and the calls of accessors', () => {
  const agrees = ({ fields, changes, lateAccessor, hook, symbol, shared }) => {
    class Thing {}
    const hooks = { none: {}, create: { createFrom: [], create: () => new Thing() }, load: { load: Object.assign } };
    const mapped = (pick) =>
      Object.fromEntries(Object.entries(fields).map(([key, type]) => [key, TYPES[`${type}`][pick]]));
    const types = [defineClass(Thing, { name: 'Thing', fields: fields && mapped(0), ...hooks[hook] })];
    const fit = () => Object.assign(new Thing(), fields ? mapped(1) : { a: 1, b: 2 });
    const message = (thing) => (shared ? [thing, thing] : [thing]);
    const [cold, warm, plain] = [true, true, false].map((compile) => new Codec({ types, compile, symbolKeys: symbol }));
    for (const codec of [warm, plain]) {
      const many = range(2 * HOT_USES, fit).flatMap(message);
      codec.decode(codec.encode([many, codec.clone(many)]));
    }

    let calls = 0;
    const odd = fit();
    for (const [key, change] of Object.entries(changes)) {
      if (change === 'absent') delete odd[key];
      else if (change === 'getter') Object.defineProperty(odd, key, { get: () => ++calls, enumerable: true });
      else odd[key] = change;
    }
    if (symbol) odd[Symbol.for('s')] = 1;
    const unchecked = outcome(() => new Codec({ types: [defineClass(Thing, { name: 'Thing' })] }).encode(message(odd)));
    if (lateAccessor) Object.defineProperty(Thing.prototype, lateAccessor, { get: () => 1, set: () => void calls++ });

    const [first, ...others] = [cold, warm, plain].map((codec) => {
      const shown = ([thing]) => [thing instanceof Thing, Object.getOwnPropertyDescriptors(thing)];
      const actions = [
        () => codec.encode(message(odd)),
        () => shown(codec.clone(message(odd)) as never),
        () => unchecked.result && shown(codec.decode(unchecked.result)),
      ];
      return actions.map((action) => {
        calls = 0;
        const result = outcome(action);
        // Finding the path to a failure reads the value again.
        return [result, result.code ? undefined : calls];
      });
    });
    for (const other of others) expect(other).toEqual(first);
  };
  fc.assert(fc.property(scenario, agrees), { seed: 13, numRuns: 300 });
});
