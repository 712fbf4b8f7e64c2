import { describe, expect, it, onTestFinished } from 'vitest';
import { channelPair, Group, t } from '../../../src/index.ts';
import { joinGroup, publish } from '../../../transports/nats/index.ts';
import { failure, pattern, range, take, until } from '../../support/channels.ts';
import { NatsServer } from '../../support/nats.ts';
import { findProgram } from '../../support/programs.ts';

const program = findProgram('nats-server');
const subject = 'rooms.lobby';

async function startNats() {
  const server = await new NatsServer(program).start();
  onTestFinished(() => server.kill());
  return server;
}

/** A group with one member, as on one server. */
async function joined(server: NatsServer, options = {}) {
  const nats = await server.connect();
  onTestFinished(() => nats.close());
  const [member, client] = channelPair();
  const group = new Group().add(member);
  const errors = [];
  const leave = await joinGroup(group, { nats, subject, onError: (error) => errors.push(error), ...options });
  return { nats, group, member, client, errors, leave };
}

// Two server processes are in test/examples/chat.test.ts.
describe.skipIf(!program)('a group that is joined to a subject', () => {
  it('reaches the members on every server once and in order, but for those left out', async () => {
    const server = await startNats();
    const [here, there] = [await joined(server), await joined(server)];
    const messages = range(200).map((id) => ({ id, at: new Date(id), tags: new Set([id]) }));
    for (const message of messages) here.group.send(message);
    expect([await take(here.client, 200), await take(there.client, 200)]).toEqual([messages, messages]);
    here.group.send('not back', { except: here.member });
    expect(await there.client.receive()).toBe('not back');
    publish({ nats: there.nats, subject }, 'from any publisher');
    for (const { client } of [here, there]) expect(await client.receive()).toBe('from any publisher');
  });

  it('neither sends nor hears once it has left', async () => {
    const server = await startNats();
    const [here, there, witness] = [await joined(server), await joined(server), await joined(server)];
    here.leave();
    there.group.send('there');
    expect(await witness.client.receive()).toBe('there');
    here.group.send('here');
    await here.nats.flush();
    there.group.send('last');
    expect([await here.client.receive(), await witness.client.receive()]).toEqual(['here', 'last']);
  });

  it('gives nobody a message that NATS cannot carry, and reports one that it cannot read', async () => {
    const { nats, group, client, errors } = await joined(await startNats(), { as: t.string() });
    expect(() => group.send(pattern(2 ** 21))).toThrow(expect.objectContaining({ code: 'LIMIT' }));
    nats.publish(subject, 'not ours');
    for (const message of [5, 'good']) publish({ nats, subject }, message);
    expect(await client.receive()).toBe('good');
    expect(errors).toMatchObject([{ code: 'MALFORMED' }, { code: 'TYPE_MISMATCH' }]);
  });

  it('serves its own members through an outage, says so once, and goes on after it', async () => {
    const server = await startNats();
    const [here, there] = [await joined(server), await joined(server)];
    await server.kill();
    await until(() => !here.nats.info && !there.nats.info);
    for (const message of [1, 2]) here.group.send(message);
    expect(await take(here.client, 2)).toEqual([1, 2]);
    expect(here.errors).toMatchObject([{ code: 'CLOSED', message: expect.stringContaining('only the members') }]);
    await server.start();
    await until(() => here.nats.info && there.nats.info);
    await there.nats.flush();
    here.group.send(3);
    expect(await there.client.receive()).toBe(3);
  });

  it('needs a group, and a subject without wildcards', async () => {
    const { nats, group } = await joined(await startNats());
    expect(await failure(joinGroup(new Set(), { nats, subject }))).toMatchObject({ code: 'BAD_OPTION' });
    expect(await failure(joinGroup(group, { nats, subject: 'rooms.*' }))).toMatchObject({ code: 'BAD_OPTION' });
  });
});
