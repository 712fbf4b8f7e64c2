import { HOT_USES } from '../../src/formats/binary/record-factory.ts';
import { defineClass } from '../../src/index.ts';
import { using } from '../support/codecs.ts';
import { formats } from '../support/formats.ts';

/** The outcome of the last of many runs, by when every shape has its generated code. */
function warmed(action) {
  for (let i = 0; i < HOT_USES; i++) {
    try {
      action();
    } catch {
      // The last run throws it again.
    }
  }
  return action();
}

const { codec } = using(formats[0]);
const write = (value, types = [], more = {}) => {
  const writer = codec(types, more);
  return warmed(() => writer.encode(value));
};
const read = (data, types = [], more = {}) => {
  const reader = codec(types, more);
  return warmed(() => reader.decode(data));
};
const trip = (value, types = [], more = {}) => read(write(value, types, more), types, more);

/** Every readable format, with each hook running as often as in real use. */
export const everyFormat = formats.map((row) => ({ ...row, ...using(row) }));

/** The same, and the generated code for values that are too small to earn it by themselves. */
export const everyWay = [...everyFormat, { name: 'binary, warmed up', format: undefined, codec, write, read, trip }];

/** A new class and its definition, as one release of a program would have them. `make` takes the fields. */
export function release(options, Base = Object) {
  const Class = class extends Base {};
  return { Class, type: defineClass(Class, options), make: (fields = {}) => Object.assign(new Class(), fields) };
}

export const fieldsOf = (instance) => ({ ...instance });
