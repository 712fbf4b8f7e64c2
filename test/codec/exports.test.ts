// The hook for what is not bytes.
import { describe, expect, test } from 'vitest';
import { openMessageCodec } from '../../src/codec/messages.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, channelPair, defineClass } from '../../src/index.ts';
import { Reference } from '../../src/values/exports.ts';
import { failure as rejection } from '../support/channels.ts';
import { failure } from '../support/codecs.ts';

class Journal {
  lines = ['a', 'b'];
}
const save = (journal) => ({ lines: journal.lines.splice(0) });
const codec = new Codec({ types: [defineClass(Journal, { name: 'Journal', save })] });

describe.each([undefined, msgpack, xml, urlText].map((format) => ({ format, name: format?.name })))(
  'in the format $name',
  ({ format }) => {
    test.each([1, 40_000])(
      'a message with a Blob of %i bytes is written once, as it was when it was sent',
      async (size) => {
        const [near, far] = channelPair({ codec, format });
        const data = new Uint8Array(size).fill(1);
        const message = { journal: new Journal(), data, file: new Blob(['x'.repeat(size)]), after: Float64Array.of(2) };
        near.send(message);
        data.fill(0);
        message.file = message.journal = undefined;
        near.send({ journal: 1, data: 2, file: 3, after: 4 });
        const { journal, data: copy, file, after } = await far.receive();
        expect([journal.lines, copy.every((byte) => byte === 1), [...after]]).toEqual([['a', 'b'], true, [2]]);
        expect((await file.text()) === 'x'.repeat(size)).toBe(true);
        expect(await far.receive()).toEqual({ journal: 1, data: 2, file: 3, after: 4 });
      },
    );

    test('a Blob that cannot be read costs its own message alone', async () => {
      const [near, far] = channelPair({ format });
      await Promise.all([near.send({ known: 1 }), far.receive()]);
      const file = Object.assign(new Blob(['x']), { arrayBuffer: () => Promise.reject(new Error('gone')) });
      expect((await rejection(near.send({ file, list: [{ fresh: 1 }] }))).code).toBe('IO');
      near.send([{ fresh: 2 }, { known: 2 }]);
      expect(await far.receive()).toEqual([{ fresh: 2 }, { known: 2 }]);
    });

    test('an exporter is asked once for each value, and both hooks are undone if their message fails', () => {
      const end = openMessageCodec({ codec, format }, LOCAL_LIMITS);
      const [table, undone] = [[], []];
      const exporter = {
        export: (value) => (typeof value === 'function' ? new Reference('callback', table.push(value)) : undefined),
        undo: () => undone.push('export'),
      };
      const importer = { import: ({ id }) => ({ value: table[id - 1] }), undo: () => undone.push('import') };
      const write = (message) => {
        const sink = { reserve: (length) => Object.assign(sink, { bytes: new Uint8Array(length) }) && 0 };
        end.writeAlone(message, LOCAL_LIMITS, sink, exporter);
        return sink.bytes;
      };
      const read = (bytes, from = end, hook = importer) =>
        from.read(bytes, 0, bytes.length, undefined, undefined, hook);
      const callback = () => {};
      const bytes = write({ deep: [new Map([[1, callback]])], callback });
      expect([read(bytes), table.length, undone]).toEqual([{ deep: [new Map([[1, callback]])], callback }, 1, []]);
      expect(failure(() => end.read(bytes, 0, bytes.length)).code).toBe('UNSUPPORTED_VALUE');

      expect(failure(() => write([callback, Symbol()]))).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '[1]' });
      failure(() => read(write([callback, new Journal()]), openMessageCodec({ format }, LOCAL_LIMITS)));
      expect(undone).toEqual(['export', 'import']);
    });
  },
);
