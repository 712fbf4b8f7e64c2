// The recipes of docs/reference/http.md, run as they stand there on the real frameworks.
import { once } from 'node:events';
import { symlinkSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { serve } from '@hono/node-server';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { encode } from '../../src/index.ts';
import { ROOT, scratch } from '../support/package.ts';
import { samplesOf } from '../support/pages.ts';

const folder = scratch();
symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
const source = JSON.stringify(join(ROOT, 'src/index.ts'));
for (const { name, code } of samplesOf(ROOT, 'docs/reference/http.md')) {
  writeFileSync(join(folder, name), code.replace("'cablegram'", source).replace('values.js', 'values.ts'));
}
const load = (name) => import(join(folder, `${name}.ts`));
const [{ post }, { MEDIA_TYPE, MAX_BYTES }] = await Promise.all([load('client'), load('values')]);

const host = '127.0.0.1';
const SERVERS = {
  express: (app) => app.listen(0, host),
  fastify: (app) => app.listen({ port: 0, host }).then(() => app.server),
  hono: (app) => serve({ fetch: app.fetch, port: 0, hostname: host, overrideGlobalObjects: false }),
};

describe.each(Object.keys(SERVERS))('%s', (name) => {
  let server;
  let url;
  beforeAll(async () => {
    server = await SERVERS[name]((await load(`with-${name}`)).app);
    if (!server.listening) await once(server, 'listening');
    url = `http://${host}:${server.address().port}/orders`;
  });
  afterAll(() => server.close().closeAllConnections());
  const statusOf = async (body, type = MEDIA_TYPE) =>
    (await fetch(url, { method: 'POST', headers: { 'content-type': type }, body })).status;

  test('values arrive as they were, and one of the wrong type is told why', async () => {
    const due = new Date(1e12);
    expect(await post(url, { items: new Set(['a', 'b']), due })).toEqual({ count: 2, due });
    await expect(post(url, { items: new Set([1]), due })).rejects.toThrow(/HTTP 400.*items/);
    await expect(post(`${url}/nowhere`, 1)).rejects.toThrow('HTTP 404');
  });

  test("a damaged or foreign body is the client's fault", async () => {
    expect(await statusOf(encode({ a: 1 }).subarray(0, 6))).toBe(400);
    expect(await statusOf('')).toBe(400);
    expect(await statusOf('{}', 'application/json')).toBe(415);
  });

  test('a body over the limit is 413', async () => {
    const sent = request(url, { method: 'POST', headers: { 'content-type': MEDIA_TYPE } });
    const [response] = await once(sent.end(Buffer.alloc(MAX_BYTES + 1)), 'response');
    sent.on('error', () => {}).destroy();
    expect(response.statusCode).toBe(413);
  });
});
