// The samples of each release's manual that can run here, by page and by the line of their opening fence. The others
// are fragments, throw on purpose, only listen, need a browser, a device or another host, or repeat an earlier release.
//
// A list in place of a line is a server and its client, which run in one process. `endless` names the samples that would
// never exit, and `modules` the files that samples fork and that the page does not name.

export const RUNNABLE = {
  '1.0.0': {
    'README.md': { run: [7] },
    'docs/calls.md': { run: [22], modules: { 5: 'child.js' } },
    'docs/channels.md': { run: [6] },
    'docs/classes.md': { run: [6, 49, 115, 133, 172, 208, 234, 259, 281, 299, 349] },
    'docs/errors.md': { run: [6] },
    'docs/files.md': { run: [5] },
    'docs/formats.md': { run: [22, 40, 95, 122, 154] },
    'docs/migrating.md': { run: [38], endless: [59] },
    'docs/reliable-links.md': { endless: [128] },
    'docs/transports.md': { run: [55, 93], endless: [123] },
    'docs/values.md': { run: [3, 16] },
  },
  '1.1.0': {
    'README.md': { run: [13, 27, 36] },
    'docs/calls.md': { run: [24] },
    'docs/channels.md': { run: [112] },
    'docs/classes.md': { run: [30, 55, 82, 119] },
    'docs/files.md': { run: [5, 68] },
    'docs/formats.md': { run: [6, 29, 73, 112] },
    'docs/from-piscina.md': { run: [14] },
    'docs/from-socket-io.md': { endless: [65] },
    'docs/migrating.md': { endless: [65] },
    'docs/nats.md': { endless: [[14, 26]] },
    'docs/pool.md': { run: [12, 108] },
    'docs/processes.md': { run: [10, 67] },
    'docs/sockets.md': { run: [8], endless: [73] },
    'docs/testing.md': { run: [6, 35, 52] },
    'docs/values.md': { run: [56, 78, 95] },
    'docs/websockets.md': { endless: [[8, 20], 137] },
  },
};
