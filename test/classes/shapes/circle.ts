import { defineClass } from '../../../src/index.ts';
import { Shape } from './shape.ts';

export class Circle extends Shape {
  constructor(public radius: number) {
    super();
  }

  area(): number {
    return Math.PI * this.radius ** 2;
  }
}

export const CircleType = defineClass(Circle, { name: 'geo.Circle' });
