/**
 * An instance of a class that has no definition here, as `unknownClasses: 'keep'` reads it. Any codec writes it again
 * as the instance that it was.
 */
export class UnknownInstance {
  /** @internal */
  constructor(
    classes: UnknownInstance['classes'],
    units: UnknownInstance['units'],
    fields: Record<string, unknown>,
    contents: unknown,
  ) {
    this.classes = classes;
    this.units = units;
    this.fields = fields;
    this.contents = contents;
  }

  /** Its own class, then its defined bases, nearest first. */
  readonly classes: readonly { readonly name: string; readonly version: number }[];
  /** The unit of each field that has one. */
  readonly units: readonly (readonly [key: string, unit: string])[];
  /** Its saved state. */
  readonly fields: Record<string, unknown>;
  /** What it holds as a subclass of a built-in such as `Map` or `Error`. */
  readonly contents: unknown;

  /** @internal Tells another copy of the package what this is. */
  get [Symbol.for('cablegram.UnknownInstance')](): true {
    return true;
  }
}

export const isUnknown = (value: unknown): value is UnknownInstance =>
  typeof value === 'object' && value !== null && Symbol.for('cablegram.UnknownInstance') in value;
