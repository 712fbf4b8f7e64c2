// Finding a record's shape takes its prototype, its keys and a walk through them: 60 to 100 ns. Code generated for one
// shape can confirm a guess in a fifth of that, and at any one depth shapes tend to follow each other as they did before.
import { Bound } from '../../../protocol/tags.ts';

/** A wrong guess also slows the generated code for good, as V8 then compiles it for several kinds of object. */
const SURE_AFTER = 4;

/** A shape as one step in the order of objects, or a step that stands for all the objects which have none. */
export class Step<Code> {
  /** Writes or copies any object, and fastest one of this shape. */
  code: Code | undefined = undefined;
  next: Step<Code> | undefined = undefined;
  /** How many times running `next` has followed. */
  streak = 0;
  /** The `code` of `next`, once that is a good bet. */
  guess: Code | undefined = undefined;
}

/** Guesses change how fast a message is written, never its bytes. */
export class Guesses<Code> {
  private readonly shapeless: Step<Code>[] = Array.from({ length: Bound.Depth + 1 }, () => new Step());
  /** The last step at each depth. */
  readonly last: Step<Code>[] = [...this.shapeless];

  /** Notes the object that came at a depth, if it was not guessed. */
  learn(depth: number, step: Step<Code> = this.shapeless[depth]): void {
    const before = this.last[depth];
    this.last[depth] = step;
    if (before.next !== step) {
      before.next = step;
      before.streak = 0;
      before.guess = undefined;
    } else if (before.streak < SURE_AFTER) {
      before.streak++;
    } else {
      before.guess = step.code;
    }
  }
}
