import { expect, onTestFinished, test, vi } from 'vitest';

test.each(['socket', 'websocket'])('a %s server warns, once, of a token that is given as undefined', async (kind) => {
  vi.resetModules();
  const { connect, listen } = await import(`../../../../transports/${kind}/index.ts`);
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warning.mockRestore());
  const serve = async (options) => {
    const server = await listen(options, () => {});
    const { port } = server.address;
    const token = { token: options.token };
    await (await (kind === 'socket' ? connect({ port, ...token }) : connect(`ws://127.0.0.1:${port}`, token))).close();
    await server.close();
  };
  for (const options of [{}, { token: 'secret' }, { token: undefined, accept: () => true }]) await serve(options);
  expect(warning).not.toHaveBeenCalled();
  await serve({ token: undefined });
  await serve({ token: undefined });
  expect(warning.mock.calls).toEqual([[expect.stringContaining('token is undefined'), 'CablegramWarning']]);
});
