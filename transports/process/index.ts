export { type ChildChannel, type ForkOptions, fork } from './fork.ts';
export { type ParentOptions, parent } from './parent.ts';
