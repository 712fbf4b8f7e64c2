import { describe, expect, it } from 'vitest';
import { connect } from '../../../transports/nats/index.ts';
import { until } from '../../support/channels.ts';
import { exchangeNumbered } from '../../support/numbered.ts';
import { channelPair, client, program, sharedServer, startListener } from './setup.ts';

const refused = (words) => ({ code: 'REFUSED', message: expect.stringMatching(words) });

describe.skipIf(!program)('NATS permissions and accounts', () => {
  const server = sharedServer(`accounts {
    A {
      users: [
        { user: a, password: p }
        { user: noSubject, password: p, permissions: { publish: ["_INBOX.>"] } }
        { user: noInbox, password: p, permissions: { publish: ["work"] } }
      ]
      exports: [{ service: work }, { stream: "b.>" }]
      imports: [{ stream: { account: B, subject: shared } }, { stream: { account: B, subject: "a.>" } }]
    }
    B {
      users: [{ user: b, password: p }]
      exports: [{ stream: shared }, { stream: "a.>" }]
      imports: [{ service: { account: A, subject: work } }, { stream: { account: A, subject: "b.>" } }]
    }
  }`);
  const as = (user, more) => client(server, { user, pass: 'p', ...more });

  it.each([
    ['noSubject', /publish to "work"/],
    ['noInbox', /publish to "_INBOX\./],
  ])('a client that may not publish is told so (%s)', async (user, words) => {
    await startListener({ nats: await as('a') }, () => {});
    await expect(connect({ nats: await as(user), subject: 'work' })).rejects.toMatchObject(refused(words));
  });

  it('so is a listener, and its client gets a hint', async () => {
    const { errors } = await startListener({ nats: await as('noInbox') }, () => {});
    await expect(connect({ nats: await as('a'), subject: 'work' })).rejects.toMatchObject(refused(/may not publish/));
    expect(errors[0]).toMatchObject(refused(/publish to "_INBOX\./));
  });

  it('both ends are told that a service import cannot carry a channel', async () => {
    const { errors } = await startListener({ nats: await as('a') }, () => {});
    await expect(connect({ nats: await as('b'), subject: 'work' })).rejects.toMatchObject(refused(/service import/));
    await until(() => errors.length > 0);
    expect(errors[0]).toMatchObject(refused(/service import/));
  });

  it('a subject that is not exported points to accounts', async () => {
    await startListener({ nats: await as('a'), subject: 'own' }, () => {});
    await expect(connect({ nats: await as('b'), subject: 'own' })).rejects.toMatchObject(refused(/another account/));
  });

  it('streams in both directions carry a channel between accounts', async () => {
    const end = async (user) => ({ nats: await as(user, { inboxPrefix: user }), subject: 'shared' });
    const { near, far } = await channelPair(await end('b'), await end('a'));
    await exchangeNumbered(near, far, 10);
  });
});
