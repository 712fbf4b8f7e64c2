/** The smallest possible format: the tree as JSON, with bytes in hex. */
export const treeFormat = {
  name: 'tree',
  encode: (value, context) =>
    JSON.stringify(context.describe(value), function (key, item) {
      return this[key] instanceof Uint8Array ? Buffer.from(this[key]).toString('hex') : item;
    }),
  decode: (data, context) =>
    context.rebuild(
      JSON.parse(Buffer.from(data).toString(), (key, item) => (key === 'bytes' ? Buffer.from(item, 'hex') : item)),
    ),
};
