export { CablegramError, type ErrorCode } from '../protocol/errors.ts';
export { clone, decode, encode } from '../src/codec/lite.ts';
