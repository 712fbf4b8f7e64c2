// V8 looks up the Unicode properties in a regular expression literal as soon as it scans the file, which takes a fifth
// of the time to import the package. This plugin makes each such expression when it is first used.
import { parseAst } from 'rolldown/parseAst';
import { nodesIn } from './syntax.js';

const isCostly = (node) => node?.regex?.pattern.includes('\\p{');
const construct = ({ regex }) => `new RegExp(${JSON.stringify(regex.pattern)}, "${regex.flags}")`;

export const lazyRegExps = {
  name: 'lazy-regexps',
  transform: {
    filter: { code: '\\p{' },
    handler(code, _id, { magicString }) {
      const program = parseAst(code, { lang: 'ts' });
      // Only constants that the module keeps to itself; an exported one stays as it is.
      const constants = program.body
        .flatMap(({ declarations = [] }) => declarations)
        .filter(({ init }) => isCostly(init));
      for (const { id, init, start, end } of constants) {
        const { name } = id;
        magicString.overwrite(start, end, `${name} = () => (made_${name} ??= ${construct(init)}); let made_${name}`);
        for (const node of nodesIn(program)) {
          if (node.type === 'Identifier' && node.name === name && node !== id) magicString.appendLeft(node.end, '()');
        }
      }
      for (const node of nodesIn(program)) {
        if (isCostly(node) && !constants.some(({ init }) => init === node))
          magicString.overwrite(node.start, node.end, `(${construct(node)})`);
      }
      return { code: magicString };
    },
  },
};
