// What the program and its workers agree on.
import { Codec, defineClass, t } from 'cablegram';

export const JOBS = 'recordings.analyse';
export const FINISHED = 'recordings.finished';

export class Recording {
  constructor(
    readonly id: number,
    readonly samples: Float64Array,
  ) {}

  peak(): number {
    return this.samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
  }
}

export interface Summary {
  peak: number;
  worker: string;
}

export const RecordingType = defineClass(Recording, {
  name: 'example.Recording',
  fields: { id: t.int(), samples: t.typedArray(Float64Array) },
});

export const codec = new Codec({ types: [RecordingType] });
