// Does with its channel whatever it is told over Node's own IPC, so that a test can hold both ends.
import { parent } from '../../../../transports/process/index.ts';

const channel = parent(JSON.parse(process.argv[2]));
const plain = (error) => error && { code: error.code, message: error.message };

process.on('message', async ({ id, method, args }) => {
  try {
    const value = method === 'closed' ? plain(await channel.closed) : await channel[method](...args);
    // Node's IPC cannot carry a Blob.
    process.send(value?.blob instanceof Blob ? { id, blob: await value.blob.arrayBuffer() } : { id, value });
  } catch (error) {
    process.send({ id, error: plain(error) });
  }
});
