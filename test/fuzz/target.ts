/** One parser under test: the default export of each file in `targets/` is a list of these. */
export interface FuzzTarget {
  name: string;
  /** Good inputs, from which the fuzzer makes bad ones. */
  seeds(): Uint8Array[];
  /** Fragments worth splicing in, such as keywords. */
  words?: string[];
  /** Feeds one input to the parser. It may return anything, or throw (or reject with) a `CablegramError`. */
  run(input: Uint8Array): unknown;
}
