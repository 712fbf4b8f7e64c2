// A whole program, for the minifier: the classes, and the library that they were defined with.
export { Codec, defineClass } from '../../../src/index.ts';
export { msgpack } from '../../../src/msgpack/index.ts';
export { mailText, urlText } from '../../../src/text/index.ts';
export { xml } from '../../../src/xml/index.ts';
export * from './circle.ts';
export * from './shape.ts';
export * from './square.ts';
