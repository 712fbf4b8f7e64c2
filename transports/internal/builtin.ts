/**
 * One of Node's modules, loaded when it is needed. An `import` reads every export, and so loads the parts that Node would
 * leave out: on Node 26 all of `fetch` for `node:http`, and the streams and promises of `node:fs`. That can cost a new
 * process more than this whole library does.
 */
export const builtin: typeof process.getBuiltinModule = (name: string) => process.getBuiltinModule(name) as never;
