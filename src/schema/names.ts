/**
 * `monitor_store` as `MonitorStore`. The result is an identifier that does not begin with a small ASCII letter, so it is
 * never a reserved word, nor one of the generated module's own names (`t`, `types`, `defineClass`, `globalThis`).
 */
export function typeName(name: string): string {
  const words = name.split(/[^\p{ID_Continue}$]|_/u);
  const joined = words.map((word) => word.replace(/^./u, (first) => first.toUpperCase())).join('');
  // TypeScript forbids a class called Object in a module that it compiles to CommonJS.
  if (joined === 'Object') return 'Object_';
  return /^[\p{ID_Start}$]/u.test(joined) ? joined : `_${joined}`;
}

/** Hands out names, no two of which have the same `key`. */
export class UniqueNames {
  private readonly taken: Set<string>;
  private readonly key: (name: string) => string;
  private readonly lastNumber = new Map<string, number>();

  constructor(taken: Iterable<string> = [], key = (name: string) => name) {
    this.taken = new Set(taken);
    this.key = key;
  }

  /** The first choice if it is free, else the second, with a number after it if need be. */
  take(first: string, second = first): string {
    let name = this.taken.has(this.key(first)) ? second : first;
    const stem = this.key(second);
    while (this.taken.has(this.key(name))) {
      const number = (this.lastNumber.get(stem) ?? 1) + 1;
      this.lastNumber.set(stem, number);
      name = `${second}${number}`;
    }
    this.taken.add(this.key(name));
    return name;
  }
}
