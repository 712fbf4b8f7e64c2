import { defineClass, t } from '../../../src/index.ts';

export abstract class Shape {
  colour = 'black';
  abstract area(): number;
}

export const ShapeType = defineClass(Shape, { name: 'geo.Shape', fields: { colour: t.string() } });

export class Drawing {
  constructor(public shapes: Shape[]) {}
}

export const DrawingType = defineClass(Drawing, {
  name: 'geo.Drawing',
  fields: { shapes: t.array(t.instance(() => Shape)) },
});
