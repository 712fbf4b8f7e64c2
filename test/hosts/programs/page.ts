// Asks its server for one check after another. Each request carries the outcome of the one before.
import { runCheck } from './checks.ts';

const uncaught = [];
addEventListener('error', ({ message }) => uncaught.push(message));
addEventListener('unhandledrejection', ({ reason }) => uncaught.push(String(reason)));

for (let body = 'ready'; ; ) {
  const task = await (await fetch('/next', { method: 'POST', body })).json();
  body = [await runCheck(task), ...uncaught.splice(0)].join('\n');
}
