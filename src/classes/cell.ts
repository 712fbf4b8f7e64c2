import { defineClass } from './definition.ts';

/** A value that several owners share. A primitive has no identity; a cell that holds it does. */
export class Cell<T> {
  value: T;

  constructor(value: T) {
    this.value = value;
  }
}

export const CellType = defineClass<Cell<unknown>>(Cell, { name: 'cablegram.Cell' });
