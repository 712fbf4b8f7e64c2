import { CablegramError } from '../../protocol/errors.ts';
import { defineOwn } from '../values/properties.ts';
import { tagOf } from '../values/reflect.ts';
import { type ClassDefinition, defineClass } from './definition.ts';
import { isUnknown } from './unknown-instance.ts';

type Collection = ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>;
type Container<T> = Iterable<T> & (ArrayLike<unknown> | Collection);

/**
 * A place in an array, typed array, `Set` or `Map` (whose items are its entries). It is an iterator that goes on from
 * there, and unlike the built-in ones it can be written down.
 */
export class Cursor<T> implements IterableIterator<T> {
  /** The collection that it steps through. */
  readonly container: Container<T>;
  /** How many items come before the next one. */
  position: number;
  /** A `Map` or `Set` has no index, so stepping through one keeps an iterator, for as long as it is in step. */
  declare private walk: { iterator: Iterator<T>; position: number; size: number } | undefined;

  constructor(container: Container<T>, position = 0) {
    checkPlace(container, position);
    this.container = container;
    this.position = position;
  }

  /** Gives the item at `position`, and moves on. */
  next(): IteratorResult<T, undefined> {
    const { container, position } = this;
    const size = isCollection(container) ? container.size : container.length;
    if (position >= size) return { done: true, value: undefined };
    this.position++;
    if (!isCollection(container)) return { done: false, value: (container as ArrayLike<T>)[position] };
    let { walk } = this;
    if (walk?.position !== position || walk.size !== size) {
      walk = { iterator: container[Symbol.iterator](), position, size };
      for (let skipped = 0; skipped < position; skipped++) walk.iterator.next();
      defineOwn(this, 'walk', walk, false);
    }
    walk.position++;
    return walk.iterator.next();
  }

  [Symbol.iterator](): this {
    return this;
  }

  /** @internal Tells another copy of the package what this is. */
  get [Symbol.for('cablegram.Cursor')](): true {
    return true;
  }
}

const isCollection = (value: unknown): value is Collection =>
  value instanceof Map || value instanceof Set || tagOf(value) === 'Map' || tagOf(value) === 'Set';

function checkPlace(container: unknown, position: unknown): void {
  if (
    !(Array.isArray(container) || isCollection(container) || (ArrayBuffer.isView(container) && 'length' in container))
  ) {
    throw new CablegramError('BAD_OPTION', 'A Cursor takes an array, a typed array, a Map or a Set');
  }
  if (!Number.isSafeInteger(position) || (position as number) < 0) {
    throw new CablegramError('BAD_OPTION', "A Cursor's position must be a whole number from 0");
  }
}

// The container is set by `load`, not given to `create`, so that a cursor may lie inside it.
export const cursorType = (): ClassDefinition =>
  defineClass(Cursor<unknown>, {
    name: 'cablegram.Cursor',
    createFrom: [],
    create: () => new Cursor([]),
    load: (cursor, { container, position }) => {
      // A relay may not know the container's class.
      checkPlace(isUnknown(container) ? container.contents : container, position);
      Object.assign(cursor, { container, position });
    },
  });
