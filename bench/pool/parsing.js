// A task whose result is large. It is apart from the others, so that only its workers load the parser.
import * as acorn from 'acorn';

export const parse = (source) => acorn.parse(source, { ecmaVersion: 'latest', sourceType: 'module' });
