import { expect, onTestFinished, test } from 'vitest';
import { channelPair, clone, encode } from '../../src/index.ts';

test('a port that cannot be moved is refused with where it can be, since no definition could rebuild it', async () => {
  const { port1: port } = new MessageChannel();
  onTestFinished(() => port.close());
  for (const use of [encode, clone, (value) => channelPair()[0].send(value, { transfer: true })]) {
    const error = await (async () => use({ port }))().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: expect.stringContaining('port') });
    expect(error.message).toContain('another thread of the same process');
    expect(error.message).not.toContain('`create`');
  }
});
