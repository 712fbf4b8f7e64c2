// What the server and the page both know.
import { Codec, defineClass, t } from 'cablegram';

/** A run of samples from one sensor. */
export class Block {
  constructor(
    readonly sensor: string,
    /** The number of the first sample, counting from the start of the stream. */
    readonly first: number,
    readonly rate: number,
    readonly samples: Float32Array,
  ) {}

  get end(): number {
    return this.first + this.samples.length;
  }

  get peak(): number {
    return this.samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
  }
}

const BlockType = defineClass(Block, {
  name: 'signal.Block',
  fields: { sensor: t.string(), first: t.int(), rate: t.int({ unit: 'Hz' }), samples: t.typedArray(Float32Array) },
});

// The page's security policy forbids generated code.
export const codec = new Codec({ types: [BlockType], compile: false });
