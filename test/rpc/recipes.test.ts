// Runs the modules of docs/reference/call-recipes.md.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { t } from '../../src/index.ts';
import { byReference, currentCall, rpc } from '../../src/rpc/index.ts';
import { fork } from '../../transports/process/index.ts';
import { drain, range } from '../support/channels.ts';
import { packedProject, ROOT } from '../support/package.ts';
import { samplesOf } from '../support/pages.ts';
import { rejection, serve, untilError } from './support.ts';

const project = packedProject();
for (const { name, code } of samplesOf(ROOT, 'docs/reference/call-recipes.md'))
  writeFileSync(join(project, name.replace('.ts', '.js')), transformSync(code, { loader: 'ts' }).code);
const recipe = (name) => import(pathToFileURL(join(project, `${name}.js`)).href);

const TRACED_SERVER = `
  import { trace } from '@opentelemetry/api';
  import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
  import { parent } from 'cablegram/process';
  import { rpc } from 'cablegram/rpc';
  import { traceIncoming } from './tracing.js';

  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  const expose = {
    async *rows() {
      yield 1;
      await new Promise((resolve) => setTimeout(resolve, 5));
      trace.getTracer('database').startSpan('query').end();
      throw new Error('disk');
    },
    spans: () => exporter.getFinishedSpans().map((span) => (
      { name: span.name, ...span.spanContext(), parent: span.parentSpanContext?.spanId, status: span.status }
    )),
  };
  rpc(parent(), { expose, middleware: [traceIncoming] });
`;

test('a trace runs through two processes, and covers a stream to its failure', async () => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  writeFileSync(join(project, 'server.js'), TRACED_SERVER);
  const child = fork(join(project, 'server.js'));
  onTestFinished(async () => {
    for (const api of [trace, context, propagation]) api.disable();
    await child.close();
  });
  const api = rpc(child, { interceptors: [(await recipe('tracing')).traceOutgoing] });
  const { traceId, spanId } = await trace.getTracer('test').startActiveSpan('request', async (span) => {
    expect((await untilError(api.rows())).items).toEqual([1]);
    return span.spanContext();
  });
  const [client] = exporter.getFinishedSpans();
  const status = { code: SpanStatusCode.ERROR, message: 'Error: disk' };
  expect([client.name, client.kind, client.status]).toEqual(['rows', SpanKind.CLIENT, status]);
  expect(client.parentSpanContext.spanId).toBe(spanId);
  const [query, server] = await api.spans();
  expect(server).toMatchObject({ name: 'rows', traceId, parent: client.spanContext().spanId, status });
  expect(query).toMatchObject({ name: 'query', traceId, parent: server.spanId });
});

test('permissions hold for methods and for remote objects', async () => {
  const { permit } = await recipe('permissions');
  const remove = vi.fn();
  const service = { remove, list: () => byReference({ next: () => currentCall().locals.role, remove }) };
  const { api } = serve(service, { serving: { middleware: [permit('reader')] } });
  const cursor = await api.list();
  expect(await cursor.next()).toBe('reader');
  for (const call of [api.remove(), cursor.remove()]) expect((await rejection(call)).code).toBe('FORBIDDEN');
  expect(remove).not.toHaveBeenCalled();
});

test('a rate limit lets a burst through, and more as time passes', async () => {
  const { rateLimit } = await recipe('rate-limit');
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const { api } = serve(undefined, { serving: { middleware: [rateLimit(2, 3)] } });
  const burst = () => Promise.all(range(4).map(() => api.add(1, 1).catch(({ code }) => code)));
  expect(await burst()).toEqual([2, 2, 2, 'TOO_MANY']);
  vi.advanceTimersByTime(1000);
  expect(await burst()).toEqual([2, 2, 'TOO_MANY', 'TOO_MANY']);
});

test('strangers see no stack, cause or hidden field', async () => {
  const { publicError } = await recipe('public-errors');
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const secret = (code) =>
    Object.defineProperties(new Error(code ? 'Not allowed' : 'secret', { cause: 'secret' }), {
      sql: { value: 'secret' },
      code: { value: code },
    });
  const service = {
    query: (code) => Promise.reject(secret(code)),
    async *rows() {
      yield await Promise.reject(secret());
    },
  };
  const input = { query: [t.optional(t.string())] };
  const { api } = serve(service, { serving: { mapError: publicError, input } });
  const errors = await Promise.all(
    [api.query(), drain(api.rows()), api.query('FORBIDDEN'), api.query(1)].map(rejection),
  );
  expect(errors.map(({ code }) => code)).toEqual(['INTERNAL', 'INTERNAL', 'FORBIDDEN', 'TYPE_MISMATCH']);
  for (const error of errors) {
    const seen = Object.getOwnPropertyNames(error).map((name) => error[name]);
    expect(seen.join()).not.toMatch(/secret|invoker\.ts/);
  }
  expect(logged).toHaveBeenCalledTimes(2);
});
