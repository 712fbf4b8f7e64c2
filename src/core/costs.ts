// What reading takes at most, for a `Budget`. Every format charges from this table.

/** Bytes of memory in 64-bit V8. */
export const enum Memory {
  /** For each byte of a binary message. It covers everything that has no charge of its own. */
  PerByte = 12,
  /** An element of an array, or a field of an object whose class is known. */
  Element = 8,
  /** A string, a boxed number, or an element of a list that grows. */
  Small = 32,
  /** A value in a `Map` or a `Set`. */
  Member = 48,
  /** An empty object or array. */
  Object = 64,
  /** A field whose key may give its object a new hidden class, or make a table of it. */
  Key = 120,
  /** A `Map`, an error, a typed array and the like, or the note of work that has to wait. */
  Heavy = 240,
}

/** Nanoseconds of a slow server. */
export const enum Time {
  /** For work whose time follows its memory. */
  PerMemory = 4,
  /** For each byte of a binary message's body, and of its text as far as that can be in short strings. */
  PerByte = 22,
  /** An element of an array that is too long to allocate at once, or a field whose key is known. */
  Element = 50,
  /** A value that the engine looks up or stores in a table that fits the processor's cache. */
  Member = 150,
  /** The same in a larger table: a small integer, another number, and anything else. */
  FarInteger = 280,
  FarNumber = 450,
  FarMember = 750,
  /** A `Map`, a `Set`, a long bigint, an instance with hooks, or a body that is put off. */
  Container = 300,
  /** A key that the engine may not know yet. */
  Key = 900,
  /** An error or a typed array, or an object that has to be walked again. */
  Heavy = 1400,
  /** An error whose constructor runs, and records the stack. */
  MadeError = 35_000,
}

/** The memory of an object whose fields the engine keeps in a table, which is at most two thirds full. */
export const tableOf = (fields: number): number => 3 * Memory.Element * 2 ** Math.ceil(Math.log2(1.5 * fields));

function occurrences(text: string, pattern: RegExp): number {
  let count = 0;
  while (pattern.test(text)) count++;
  return count;
}

/** The part of a URL that may be a host name, however the URL is spelt. Only the web's own schemes have one. */
const HOST = /^(?:(?!(?:https?|wss?|ftp|file):)[a-z][a-z\d+.-]*:|[^:]*:[/\\\t\n\r]*([^/?#]*))/;

/** What the engine takes to parse a built-in from text. Where that is time, a byte stands for about 4 ns. */
export function costOfParsing(kind: 'regexp' | 'url' | 'params', text: string, flags = ''): number {
  if (kind === 'params') return 400 + 32 * text.length;
  // Converting an international host name takes time in the square of its length.
  if (kind === 'url') return 400 + 8 * text.length + (HOST.exec(text)?.[1]?.length ?? 0) ** 2 / 4;
  const cost = 400 + 100 * text.length;
  if (!/[uv]/.test(flags)) return cost;
  // Each Unicode property is spelt out as its ranges or strings, and with `v` so is each class in both cases.
  const classes = occurrences(text, flags.includes('v') && flags.includes('i') ? /\\p|\[/gi : /\\p/gi);
  return cost + 2 ** 15 * classes + 2 ** 22 * occurrences(text, /\\p\{(?:RGI_|Basic_Emoji)/g);
}
