import { once } from 'node:events';
import { deferred, ignore, quiet } from '../../../src/channel/promises.ts';
import { CablegramError } from '../../../src/index.ts';
import { fork } from '../../../transports/process/index.ts';
import { compilePrograms } from '../../support/compile.ts';
import { channelContract, type FarEnd } from '../contract/suite.ts';

const program = compilePrograms(new URL('children/', import.meta.url));

channelContract('a child process', (nearOptions, farOptions) => {
  const near = fork(program('puppet'), {
    ...nearOptions,
    args: [JSON.stringify(farOptions)],
    execArgv: [],
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
  const child = near.process;
  const exited = once(child, 'exit');
  const calls = [];
  const call = (method: string, ...args: unknown[]) => {
    const id = calls.push(deferred()) - 1;
    child.send({ id, method, args }, ignore);
    return quiet(calls[id].promise);
  };
  child.on('message', ({ id, value, blob, error }) => {
    if (error) calls[id].reject(new CablegramError(error.code, error.message));
    else calls[id].resolve(blob ? { blob: new Blob([blob]) } : value);
  });
  const far: FarEnd = {
    send: (message) => call('send', message),
    receive: () => call('receive'),
    close: (options) => call('close', options),
    abort: () => call('abort'),
    closed: call('closed'),
  };
  const kill = () => {
    child.kill('SIGKILL');
    return exited;
  };
  return { near, far, kill, dispose: kill };
});
