// What the workers run. Its exports are the pool's methods.
import { Recording } from './recording.ts';

// The workers use the codec that their module exports.
export { codec } from './recording.ts';

interface SmoothOptions {
  passes: number;
  /** Told the fraction done, after each pass. */
  onProgress(done: number): void;
}

export function smooth({ name, samples }: Recording, { passes, onProgress }: SmoothOptions): Recording {
  for (let pass = 1; pass <= passes; pass++) {
    let before = samples[0];
    for (let at = 1; at < samples.length - 1; at++) {
      const here = samples[at];
      samples[at] = (before + 2 * here + samples[at + 1]) / 4;
      before = here;
    }
    onProgress(pass / passes);
  }
  return new Recording(name, samples);
}
