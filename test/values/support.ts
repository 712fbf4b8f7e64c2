import { Codec } from '../../src/index.ts';
import { everyWay } from '../classes/support.ts';

/** Every format, and `clone`. Each `trip` takes a value, definitions and options. */
export const everyCopy = [
  ...everyWay,
  { name: 'clone', trip: (value, types = [], more = {}) => new Codec({ ...more, types }).clone(value) },
];
