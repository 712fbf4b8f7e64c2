import { unitAt } from '../../../protocol/characters.ts';
import { setBare } from '../../values/properties.ts';
import { type Generator, type Make, usesBeforeCode } from './record-factory.ts';

const DICTIONARY_SLOTS = 256;
/** The most characters in the keys of a dictionary that gets code. */
const DICTIONARY_TEXT = 1024;
const STRANGERS = 32;

const nextOf = (list: { readonly values: readonly unknown[]; taken: number }): unknown => list.values[list.taken++];

interface Sighting {
  readonly hash: number;
  usesLeft: number;
  made: { readonly keys: readonly string[]; readonly code: Make | undefined } | undefined;
}

/**
 * Code for the dictionaries that keep coming with the same keys. The format has no shape for an object with a key that
 * is a number, such as a status code or a version, and setting such keys one by one takes twice as long.
 */
export class DictionaryMakers {
  private readonly sightings: Sighting[] = [];

  constructor(private readonly generator: Generator) {}

  make(keys: readonly string[], values: readonly unknown[]): object {
    const code = this.find(keys);
    if (code !== undefined) return code(nextOf, { values, taken: 0 }, 0);
    const record = Object.create(null);
    for (let i = 0; i < keys.length; i++) setBare(record, keys[i], values[i], keys.length);
    return Object.setPrototypeOf(record, Object.prototype);
  }

  private find(keys: readonly string[]): Make | undefined {
    const { length } = keys;
    let hash = length;
    for (let i = 0; i < length; i += 1 + (length >> 3))
      hash = Math.imul(hash ^ (keys[i].length << 8) ^ (unitAt(keys[i], 0) | 0), 0x9e3779b1) >> 1;
    const slot = (hash >>> 16) % DICTIONARY_SLOTS;
    const sighting = this.sightings[slot];
    if (sighting === undefined || sighting.hash !== hash) {
      // An entry that has code survives some collisions before it is replaced.
      if (sighting?.made === undefined || --sighting.usesLeft < 0)
        this.sightings[slot] = { hash, usesLeft: usesBeforeCode(length), made: undefined };
      return undefined;
    }
    const { made } = sighting;
    if (made === undefined) {
      if (--sighting.usesLeft === 0 && keys.join('').length <= DICTIONARY_TEXT) {
        // The keys are slices of a message, which they would keep alive.
        sighting.made = {
          keys: JSON.parse(JSON.stringify(keys)),
          code: this.generator.maker(keys, Object.prototype, false),
        };
      }
      return undefined;
    }
    sighting.usesLeft = STRANGERS;
    if (made.keys.length !== length) return undefined;
    for (let i = 0; i < length; i++) if (made.keys[i] !== keys[i]) return undefined;
    return made.code;
  }
}
