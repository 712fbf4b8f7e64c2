// Seeded data of the kinds that gain least from shapes. For real data of your own, pass its folder to the benchmark.

function generator(seed: number): (below: number) => number {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

function wordsOf(random: (below: number) => number, count: number): string[] {
  return Array.from({ length: count }, () =>
    String.fromCharCode(...Array.from({ length: 3 + random(9) }, () => 97 + random(26))),
  );
}

/** Through JSON, so that strings and objects are laid out as those of parsed data are. */
const parsed = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

export const TABLES: Record<string, () => unknown> = {
  'records with short strings, nulls and mixed numbers': () => {
    const random = generator(1);
    const words = wordsOf(random, 3000);
    return parsed(
      Array.from({ length: 3000 }, (_, id) => ({
        id,
        name: `${words[random(3000)]} ${words[random(3000)]}`,
        city: words[random(200)],
        state: words[random(12)],
        code: String(10000 + random(90000)),
        day: `20${10 + random(15)}-0${1 + random(9)}-${10 + random(18)}`,
        note: random(4) ? null : words[random(3000)],
        price: [null, random(500), random(50000) / 100][random(3)],
        count: random(100000),
      })),
    );
  },
  'one large dictionary': () => {
    const random = generator(2);
    return parsed(
      Object.fromEntries(wordsOf(random, 10000).map((word) => [word, random(2) ? random(5000) : word.toUpperCase()])),
    );
  },
  'many small dictionaries': () => {
    const random = generator(3);
    const words = wordsOf(random, 1500);
    const needs = (): object =>
      Object.fromEntries(
        Array.from({ length: random(12) }, () => [words[random(1500)], `^${random(9)}.${random(20)}.0`]),
      );
    return parsed(Object.fromEntries(words.map((name) => [name, { version: `1.${random(30)}.0`, needs: needs() }])));
  },
};
