// Peers that are told the shape of `smallRecord` beforehand, so that their messages hold no keys.
import { createRequire } from 'node:module';
import { msgpackr, type RoundTrip } from './subjects.ts';

// Loaded only in the process that uses them.
const require = createRequire(import.meta.url);

const FIELDS = { id: 'int', sensor: 'string', value: 'double', unit: 'string', ok: 'boolean', time: 'double' };
const PROTOBUF_NAMES: Record<string, string> = { int: 'int32', boolean: 'bool' };

export const KNOWING_THE_SHAPE: Record<string, RoundTrip> = {
  avsc: () => {
    const fields = Object.entries(FIELDS).map(([name, type]) => ({ name, type }));
    const type = (require('avsc') as typeof import('avsc')).Type.forSchema({ type: 'record', name: 'Reading', fields });
    return (value) => type.fromBuffer(type.toBuffer(value));
  },
  protobufjs: () => {
    const { Field, Root, Type } = require('protobufjs') as typeof import('protobufjs');
    const type = new Type('Reading');
    for (const [index, [name, kind]] of Object.entries(FIELDS).entries()) {
      type.add(new Field(name, index + 1, PROTOBUF_NAMES[kind] ?? kind));
    }
    new Root().add(type);
    return (value) => type.decode(type.encode(value as object).finish());
  },
  'msgpackr shared structures': msgpackr({ structures: [] }),
};
