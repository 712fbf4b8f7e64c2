/**
 * The host's own zlib, or `undefined` in a browser. It is asked for and not imported, so that bundlers see no Node
 * module.
 */
export function hostZlib(): typeof import('node:zlib') | undefined {
  return globalThis.process?.getBuiltinModule?.('zlib');
}
