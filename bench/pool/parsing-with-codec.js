// acorn's nodes are instances. piscina makes plain objects of them, and ours keep their class.
import { Node } from 'acorn';
import { Codec, defineClass } from 'cablegram';

export { parse } from './parsing.js';
export const codec = new Codec({ types: [defineClass(Node, { name: 'acorn.Node' })] });
