// Every public type of every release, against the packed package. See "Public types" in CONTRIBUTING.md.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { packedProject, releasedProject } from '../../support/package.ts';
import { hasReleases, RELEASE_1_1, RELEASES } from '../../support/release.ts';
import { typeBreaks } from './compare.ts';

/** Programs of 1.1.0 rely on these changes, so they cannot be undone. The changelog has them. Add nothing here. */
const BROKEN_FOR_GOOD = {
  '1.0.0': [
    'cablegram/nats: ConnectOptions.token is wider',
    'cablegram/nats: ListenOptions.accept() is wider',
    'cablegram/socket: ConnectOptions.token is wider',
    'cablegram/socket: ListenOptions.accept() is wider',
    'cablegram/websocket: ConnectOptions.headers is wider',
    'cablegram/websocket: ConnectOptions.token is wider',
    'cablegram/websocket: ListenOptions.accept() is wider',
    'cablegram/websocket: overWebSocket(0).url is wider',
    'cablegram: Channel.closeReason is newly required',
    'cablegram: Channel.flush is newly required',
    'cablegram: Channel.queuedBytes is newly required',
  ],
};

const isThere = hasReleases();

describe.skipIf(!isThere)('a program that implements, wraps or reads a public type', () => {
  const project = packedProject();

  test.each(RELEASES)('of release %s still compiles', (release) => {
    expect(typeBreaks(release, project)).toEqual(BROKEN_FOR_GOOD[release.version] ?? []);
  });
});

/** Changes to the declarations of 1.1.0: the file, the text, what replaces it, and what the comparison must say. */
const BREAKS = [
  ['channel/transport', 'copies?:', 'drain(): void; copies?:', 'cablegram: Transport.drain is newly required'],
  [
    'channel/transport',
    'owned?: boolean',
    'owned: boolean',
    'cablegram: Receiver.data takes another number of arguments',
  ],
  [
    'channel/types',
    'highWaterMark?: number',
    'highWaterMark?: number | string',
    'cablegram: ChannelOptions.highWaterMark is wider',
  ],
  ['channel/types', 'signal?: AbortSignal', 'abort?: AbortSignal', 'cablegram: Channel.receive(0).signal is gone'],
  ['channel/types', 'abort(reason?: unknown)', 'abort(reason?: Error)', 'cablegram: Channel.abort(0) is narrower'],
  ['channel/group', 'flush(): void', '', 'cablegram: Group.flush is gone'],
  ['classes/cell', '    value: T', 'readonly value: T', 'cablegram: Cell.value is newly readonly'],
  ['codec/codec', "'throw' | 'keep'", "'throw'", 'cablegram: CodecOptions.unknownClasses is narrower'],
  ['file/index', 'Promise<void>', 'void', 'cablegram/file: saveFile() is wider'],
  ['rpc/index', 'options?: RpcOptions', 'options: RpcOptions', 'cablegram/rpc: rpc takes another number of arguments'],
  ['rpc/remote', '? AsyncIterable<Item>', '? Promise<Item[]>', 'cablegram/rpc: Remote.items().[symbol] is gone'],
  ['formats/tree/nodes', 'nullPrototype?: boolean;', '', 'cablegram: TreeObject.nullPrototype is gone'],
  ['channel/index', '{ channelPair }', '{}', expect.stringContaining('channelPair')],
];

const ADDITIONS = [
  ['codec/codec', 'clone<T>(value: T): T;', 'clone<T>(value: T, depth?: number): T; reset(): void;'],
  ['formats/format', 'readonly name: string;', 'readonly name: string; readonly extension?: string;'],
  ['rpc/index', 'maxCalls?: number;', 'maxCalls?: number; maxStreams?: number;'],
  ['formats/text/mail', 'text: string', 'text: string | Uint8Array'],
];

describe.skipIf(!isThere)('the comparison', () => {
  const [broken, extended] = isThere ? [releasedProject(RELEASE_1_1), releasedProject(RELEASE_1_1)] : [];

  function breaksAfter(changes, project) {
    for (const [name, text, replacement] of changes) {
      const file = join(project, `node_modules/cablegram/dist/cjs/types/src/${name}.d.ts`);
      const declarations = readFileSync(file, 'utf8');
      expect(declarations).toContain(text);
      writeFileSync(file, declarations.replace(text, replacement));
    }
    return typeBreaks(RELEASE_1_1, project);
  }

  test('names each kind of break', () => {
    expect(breaksAfter(BREAKS, broken)).toEqual(expect.arrayContaining(BREAKS.map((change) => change[3])));
  });

  test('lets additions pass', () => {
    expect(breaksAfter(ADDITIONS, extended)).toEqual([]);
  });
});
