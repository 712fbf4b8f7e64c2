// What the workers of a pool run.
export const echo = (value) => value;

export async function* each(...items) {
  yield* items;
}

export function spin() {
  for (;;);
}
