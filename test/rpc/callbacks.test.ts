import { describe, expect, test } from 'vitest';
import { byReference, rpc } from '../../src/rpc/index.ts';
import { drain, failure, range, until } from '../support/channels.ts';
import { makeCodec, Secret, SecretType } from './service.ts';
import { memoryPair, rejection, serve, tableEntries } from './support.ts';

describe("a callback's use that the caller cannot decode", () => {
  const service = {
    atOnce(callback) {
      callback(1);
      callback(new Secret());
      return byReference({});
    },
    async later(callback) {
      callback(new Secret());
      await callback(1);
    },
    async *streaming(callback) {
      yield 1;
      callback(new Secret());
    },
    async caught(callback) {
      const error = await rejection(callback(new Secret()));
      callback(1);
      return error.code;
    },
  };
  const start = () => serve(service, { far: { codec: makeCodec(SecretType) } });

  test.each(['atOnce', 'later', 'streaming'])('fails the call if nobody awaits it: %s', async (method) => {
    const { api, near, far } = start();
    // The first call lists its callback, and the second sends a reference.
    for (const _ of range(2)) {
      const call = api[method](() => {});
      const error = await failure(method === 'streaming' ? drain(call) : call);
      expect(error).toMatchObject({ code: 'UNKNOWN_CLASS', message: expect.stringMatching(/callback.*test\.Secret/) });
    }
    await until(() => tableEntries(near, far) === 0);
  });

  test('fails no other call, and not one whose handler has dealt with it', async () => {
    const { api } = start();
    const [, code] = await Promise.all([failure(api.atOnce(() => {})), api.caught(() => {})]);
    expect(code).toBe('UNKNOWN_CLASS');
  });
});

test("on a slow link, a progress callback's answer waits behind few of an upload's chunks", async () => {
  const CHUNK = 64 * 1024;
  let free = 0;
  let arrived = 0;
  let line = Promise.resolve();
  const { near, far } = memoryPair((deliver, bytes, isUp) => {
    if (!isUp) return setImmediate(deliver);
    free = Math.max(free, performance.now()) + (30 * bytes) / CHUNK;
    const due = free;
    line = line.then(async () => {
      await new Promise((resolve) => setTimeout(resolve, Math.max(due - performance.now(), 0)));
      arrived += bytes;
      deliver();
    });
  });
  const waits = [];
  const upload = async (chunks, onProgress) => {
    for await (const _ of chunks) {
      const before = arrived;
      await onProgress();
      waits.push(Math.round((arrived - before) / CHUNK));
    }
  };
  async function* file() {
    for (const _ of range(40)) yield new Uint8Array(CHUNK);
  }
  rpc(far, { expose: { upload } });
  await rpc(near).upload(file(), () => {});
  expect(waits).toHaveLength(40);
  // The window of 4 MiB alone would put all of the file in front of the answer.
  expect(Math.max(...waits)).toBeLessThan(30);
});
