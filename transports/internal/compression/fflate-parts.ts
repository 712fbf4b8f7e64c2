// What is loaded on demand. It must import nothing of ours: a bundler that does not split keeps the whole of every file
// that a dynamic import reaches.
export { Deflate, inflateSync } from 'fflate';
