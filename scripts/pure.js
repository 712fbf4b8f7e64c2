// A bundler drops an unused module of a package that has no side effects, but our modules are joined into a few files.
// Within a file it drops only what it can prove harmless, so this plugin marks the top-level initializers as pure.
import { parseAst } from 'rolldown/parseAst';

/** Whether every bundler can see by itself that evaluating the expression does nothing else. */
function isPlain(node) {
  switch (node?.type) {
    case undefined:
    case 'Literal':
    case 'Identifier':
    case 'ArrowFunctionExpression':
    case 'FunctionExpression':
    case 'ClassExpression':
      return true;
    case 'UnaryExpression':
      return node.argument.type === 'Literal';
    case 'TemplateLiteral':
      return node.expressions.length === 0;
    case 'ArrayExpression':
      return node.elements.every(isPlain);
    case 'ObjectExpression':
      return node.properties.every(
        (property) => property.type === 'Property' && !property.computed && isPlain(property.value),
      );
    default:
      return false;
  }
}

/** esbuild keeps a class that has a member such as `[SYMBOL]()`, since it cannot tell what the key is. */
const hasVariableKey = (node) =>
  node?.type === 'ClassExpression' && node.body.body.some(({ computed, key }) => computed && key.type === 'Identifier');

/** `programs` names the chunks that are run for their effects. */
export const pureInitializers = (programs) => ({
  name: 'pure-initializers',
  renderChunk(code, { name }, _options, { magicString }) {
    if (programs.includes(name)) return null;
    for (const { declarations = [] } of parseAst(code).body) {
      for (const { id, init } of declarations) {
        if (id.type !== 'Identifier' || (isPlain(init) && !hasVariableKey(init))) continue;
        // A class takes its name from the variable that it is first given to.
        const [before, after] = hasVariableKey(init) ? [`{ const ${id.name} = `, `; return ${id.name}; }`] : ['(', ')'];
        magicString.prependRight(init.start, `/* @__PURE__ */ (() => ${before}`).appendLeft(init.end, `${after})()`);
      }
    }
    return magicString;
  },
});
