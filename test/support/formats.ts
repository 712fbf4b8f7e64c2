// The ways in which the value table and the class tests are run.
export const formats = [
  { name: 'binary', format: undefined, options: {} },
  { name: 'binary without generated code', format: undefined, options: { compile: false } },
];
