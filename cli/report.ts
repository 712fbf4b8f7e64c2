import { CablegramError, printable, reasonOf } from '../protocol/errors.ts';
import { PlacedError } from '../src/schema/source.ts';

/** Tells the user something beside the output. */
export function note(text: string): void {
  process.stderr.write(`cablegram: ${printable(text)}\n`);
}

/** Shows a failure, never with a stack. One that has a place begins with it, which is where editors look. */
export function report(error: unknown): void {
  if (error instanceof PlacedError) process.stderr.write(`${error.message}\n`);
  else note(error instanceof CablegramError ? `${error.message} [${error.code}]` : reasonOf(error));
}
