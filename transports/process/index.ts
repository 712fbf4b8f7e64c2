export { type ChildChannel, type ForkOptions, fork } from './fork.ts';
export { parent } from './parent.ts';
