import { transformSync } from 'esbuild';

/** The exports of a generated module, without checking its types. `modules` are those that it may import. */
export function evaluate(code: string, modules: Record<string, unknown>): Record<string, unknown> {
  const module = { exports: {} };
  const script = transformSync(code, { loader: 'ts', format: 'cjs', target: 'es2022' }).code;
  new Function('module', 'require', script)(module, (name: string) => modules[name]);
  return module.exports;
}
