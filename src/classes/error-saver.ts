// What is written of the errors in one message.
import { ancestry } from '../values/builtins.ts';
import { ERROR_PARTS, type ErrorParts, errorPrototype, hiddenKeys, otherKeys, peek } from '../values/error-parts.ts';
import { type Fields, setPlain } from '../values/properties.ts';
import { ErrorPruner, type Message } from './error-pruner.ts';

/** The class that an error arrives as, where that is no built-in. */
export interface ErrorClass {
  readonly prototype: object;
  /** Whether the data that the error does not list among its fields travels too. */
  readonly hasOthers: boolean;
  /** Whether the class itself says what becomes of a member. */
  declares(key: string): boolean;
}

/**
 * An error that can be written whole, and holds no headers or dictionary, is left as it is. Any other is pruned, and so
 * is the data that any error does not list among its fields.
 */
export class ErrorSaver {
  private readonly parts = new Map<object, ErrorParts>();
  /** From the contents of an instance of a class of errors, to that instance. */
  private readonly owners = new Map<object, readonly [object, ErrorClass]>();
  private pruning: ErrorPruner | undefined = undefined;

  constructor(private readonly message: Message) {}

  /** For an error that is written as the built-in class `type`, which may be the contents of an instance. */
  partsOf(error: object, type: string): ErrorParts {
    let parts = this.parts.get(error);
    if (parts) return parts;
    const [owner, Class] = this.owners.get(error) ?? [error];
    const hidden = membersOf(error, hiddenKeys(error, errorPrototype(type)));
    const fields = membersOf(error, Object.keys(error));
    const isWhole = this.isWhole(owner, [...Object.values(hidden), ...Object.values(fields)]);
    parts = isWhole ? { hidden, fields } : { hidden: this.prune(owner, hidden), fields: this.prune(owner, fields) };
    this.addOthers(parts, owner, Class?.prototype ?? errorPrototype(type), Class);
    this.parts.set(error, parts);
    return parts;
  }

  /** Says that `contents` is written for `error`, an instance of a class of errors. */
  adopt(contents: object, error: object, Class: ErrorClass): void {
    this.owners.set(contents, [error, Class]);
  }

  isWhole(error: object, members: readonly unknown[]): boolean {
    return !this.pruning?.reached.has(error) && members.every((member) => this.message.needsNoPruning(member));
  }

  /** Data that `target`, the prototype which the error arrives with, will not supply. It becomes fields, which every reader takes, except that `clone` leaves it hidden. */
  private addOthers(
    { hidden, fields }: ErrorParts,
    error: object,
    target: object,
    Class: ErrorClass | undefined,
  ): void {
    const prototype: object = Object.getPrototypeOf(error);
    if (Class?.hasOthers === false) return;
    const { cloning } = this.message;
    const isLost = (link: object): boolean => link !== target && !Object.prototype.isPrototypeOf.call(link, target);
    const lost = prototype === target ? [] : ancestry(prototype).chain.filter(isLost);
    const keys = otherKeys(error, lost, cloning).filter((key) => !Class?.declares(key));
    if (keys.length === 0) return;
    for (const [key, value] of Object.entries(this.prune(error, membersOf(error, keys)))) {
      if (value !== undefined) setPlain(cloning || ERROR_PARTS.includes(key) ? hidden : fields, key, value);
    }
  }

  private prune(error: object, members: Fields): Fields {
    return this.pruner.prune(error, members);
  }

  get pruner(): ErrorPruner {
    this.pruning ??= new ErrorPruner(this.message);
    return this.pruning;
  }
}

function membersOf(error: object, keys: readonly string[]): Fields {
  const members: Fields = {};
  for (const key of keys) setPlain(members, key, peek(error, key));
  return members;
}
