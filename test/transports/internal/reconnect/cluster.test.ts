import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { compilePrograms } from '../../../support/compile.ts';
import { Cutter } from '../../../support/cutter.ts';
import { tcp, ws } from '../network/kinds.ts';

const program = compilePrograms(new URL('programs/', import.meta.url));

it.each([tcp, ws])('a $name client that comes back to another worker of a cluster is told so', async (kind) => {
  const primary = spawn(process.execPath, [program('cluster'), kind.name], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void primary.kill());
  const cutter = await new Cutter(Number((await once(primary.stdout, 'data'))[0])).start();
  onTestFinished(() => cutter.close());
  const client = await kind.connect(cutter.port, { reconnect: true });
  cutter.cut();
  expect(await client.closed).toMatchObject({ code: 'CLOSED', message: expect.stringMatching(/node:cluster.*sticky/) });
});
