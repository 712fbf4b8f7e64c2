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

/** `programs` names the chunks that are run for their effects. */
export const pureInitializers = (programs) => ({
  name: 'pure-initializers',
  renderChunk(code, { name }, _options, { magicString }) {
    if (programs.includes(name)) return null;
    for (const { declarations = [] } of parseAst(code).body) {
      for (const { id, init } of declarations) {
        if (id.type !== 'Identifier' || isPlain(init)) continue;
        magicString.prependRight(init.start, '/* @__PURE__ */ (() => (').appendLeft(init.end, '))()');
      }
    }
    return magicString;
  },
});
