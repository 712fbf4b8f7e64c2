// What both sides know.
import { Codec, defineClass, t } from 'cablegram';

export class Recording {
  constructor(
    readonly name: string,
    readonly samples: Float32Array,
  ) {}

  /** The root mean square of the change from one sample to the next. */
  get roughness(): number {
    let sum = 0;
    for (let at = 1; at < this.samples.length; at++) sum += (this.samples[at] - this.samples[at - 1]) ** 2;
    return Math.sqrt(sum / this.samples.length);
  }
}

const fields = { name: t.string(), samples: t.typedArray(Float32Array) };
export const codec = new Codec({ types: [defineClass(Recording, { name: 'pool.Recording', fields })] });
