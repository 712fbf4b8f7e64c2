// A whole program, for the minifier: the classes, and the library that they were defined with.

export { msgpack } from '../../../src/formats/msgpack/index.ts';
export { mailText, urlText } from '../../../src/formats/text/index.ts';
export { xml } from '../../../src/formats/xml/index.ts';
export { Codec, defineClass } from '../../../src/index.ts';
export * from './circle.ts';
export * from './shape.ts';
export * from './square.ts';
