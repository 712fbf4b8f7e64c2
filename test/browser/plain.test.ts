import { expect, test } from 'vitest';
import { executablePath, useBrowser } from '../support/browser.ts';
import { startServer, ws } from '../transports/internal/network/kinds.ts';
import { servePage } from './entries.ts';

const visit = useBrowser();

test.skipIf(!executablePath)(
  "a browser's own WebSocket signs in, is answered, and learns why it is closed",
  async () => {
    const url = await servePage('', {});
    const options = { plain: 'json', token: 'sesame', origins: [new URL(url).origin] };
    const { port } = await startServer(ws, options, async (channel) => {
      await channel.send({ echo: await channel.receive() });
      await channel.close({ reason: 'That is all' });
    });
    const { page } = await visit(url);
    const heard = await page.evaluate(async (port) => {
      const [socket, heard] = [new WebSocket(`ws://127.0.0.1:${port}/?token=sesame`), []];
      socket.onopen = () => socket.send('"hello"');
      socket.onmessage = ({ data }) => heard.push(JSON.parse(data));
      const { code, reason } = await new Promise((resolve) => socket.addEventListener('close', resolve));
      return [...heard, code, reason];
    }, port);
    expect(heard).toEqual([{ echo: 'hello' }, 1000, 'That is all']);
  },
);
