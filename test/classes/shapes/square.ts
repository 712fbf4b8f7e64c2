import { defineClass, t } from '../../../src/index.ts';
import { Shape } from './shape.ts';

export class Square extends Shape {
  #side: number;

  constructor(side: number) {
    super();
    this.#side = side;
  }

  area(): number {
    return this.#side ** 2;
  }
}

export const SquareType = defineClass(Square, {
  name: 'geo.Square',
  fields: { side: t.float() },
  save: (square) => ({ side: Math.sqrt(square.area()) }),
  createFrom: ['side'],
  create: ({ side }) => new Square(side),
});
