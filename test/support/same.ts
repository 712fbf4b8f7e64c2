// An exact comparison of two graphs. It uses nothing of Node or of the library, so it also runs in a browser.
const tag = (value) => Object.prototype.toString.call(value);
const ERROR_PARTS = ['name', 'message', 'stack', 'cause', 'errors'];

const bytesOf = (value) =>
  ArrayBuffer.isView(value) ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength) : new Uint8Array(value);

const show = (value) =>
  typeof value === 'object' && value
    ? tag(value)
    : `${typeof value} ${Object.is(value, -0) ? '-0' : String(value).slice(0, 60)}`;

/** What an object holds, as a list of names and values. */
function partsOf(value) {
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return [['.byteLength', value.byteLength]];
  const keys = Object.keys(value);
  const parts = [[' keys', JSON.stringify(keys)], ...keys.map((key) => [`.${key}`, value[key]])];
  if (Array.isArray(value)) parts.push(['.length', value.length]);
  if (value instanceof Map || value instanceof Set) {
    const items =
      value instanceof Map ? [...Map.prototype.entries.call(value)].flat() : [...Set.prototype.values.call(value)];
    return [...parts, ['.size', items.length], ...items.map((item, i) => [` item ${i}`, item])];
  }
  if (value instanceof Error)
    parts.push(
      ...ERROR_PARTS.flatMap((key) => [
        [` has ${key}`, key in value],
        [`.${key}`, value[key]],
      ]),
    );
  if (value instanceof RegExp || value instanceof URL || value instanceof URLSearchParams)
    parts.push([' text', String(value)]);
  if ([Date, Number, String, Boolean, BigInt, Symbol].some((Class) => value instanceof Class))
    parts.push([' value', value.valueOf()]);
  return parts;
}

/** Throws unless both have the same values, prototypes, key order, holes and sharing, at any depth. */
export function assertSame(actual, expected) {
  const forward = new Map();
  const backward = new Map();
  const work = [{ actual, expected, step: 'value', parent: undefined }];
  const fail = (place, problem) => {
    const steps = [];
    for (let at = place; at && steps.length < 30; at = at.parent) steps.unshift(at.step);
    throw new Error(`${steps.join('')}: ${problem}`);
  };
  for (let place = work.pop(); place; place = work.pop()) {
    const { actual: a, expected: b } = place;
    if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) {
      if (!Object.is(a, b)) fail(place, `expected ${show(b)}, got ${show(a)}`);
      continue;
    }
    if (forward.has(a) || backward.has(b)) {
      if (forward.get(a) !== b) fail(place, 'sharing differs');
      continue;
    }
    forward.set(a, b);
    backward.set(b, a);
    if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b) || tag(a) !== tag(b))
      fail(place, `class differs: expected ${show(b)}, got ${show(a)}`);
    if (ArrayBuffer.isView(b) || b instanceof ArrayBuffer) {
      const wanted = bytesOf(b);
      if (bytesOf(a).some((byte, i) => byte !== wanted[i])) fail(place, 'bytes differ');
    }
    const [got, wanted] = [partsOf(a), partsOf(b)];
    for (let i = wanted.length - 1; i >= 0; i--)
      work.push({ actual: got[i]?.[1], expected: wanted[i][1], step: wanted[i][0], parent: place });
  }
}
