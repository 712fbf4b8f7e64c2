/** Runs `work` on a long text. Afterwards the engine would keep that text alive, as `RegExp.input`. */
export function forgettingMatches<Result>(work: () => Result): Result {
  try {
    return work();
  } finally {
    /^/.test('');
  }
}
