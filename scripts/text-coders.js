// The CommonJS build takes these two from here, because jsdom, as Jest sets it up, does not have them.
export const { TextEncoder, TextDecoder } = globalThis.TextEncoder ? globalThis : process.getBuiltinModule('util');
