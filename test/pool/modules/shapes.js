import { Codec, defineClass } from 'cablegram';

export class Circle {
  constructor(radius) {
    this.radius = radius;
  }

  get area() {
    return Math.PI * this.radius ** 2;
  }
}

export const make = (radius) => new Circle(radius);

export function spin() {
  for (;;);
}

export const codec = new Codec({ types: [defineClass(Circle, { name: 'test.Circle' })] });
export const grow = (circle) => new Circle(circle.area > 0 ? circle.radius * 2 : 0);
