import { parent } from 'cablegram/process';
import { rpc } from 'cablegram/rpc';
import { codec, Recording } from './recording.ts';

const worker = {
  /** Yields the fraction done after each pass, and then the result. */
  async *smooth({ name, samples }: Recording, passes: number, signal: AbortSignal): AsyncGenerator<number | Recording> {
    for (let pass = 1; pass <= passes; pass++) {
      let before = samples[0];
      for (let at = 1; at < samples.length - 1; at++) {
        const here = samples[at];
        samples[at] = (before + 2 * here + samples[at + 1]) / 4;
        before = here;
      }
      yield pass / passes;
      signal.throwIfAborted();
    }
    yield new Recording(name, samples);
  },
};
export type Worker = typeof worker;

// A terminal sends Ctrl-C to the children too. The parent decides what it means.
process.on('SIGINT', () => {});
rpc(parent({ codec }), { expose: worker });
