// A group whose members are the clients of servers.
import { expect, test } from 'vitest';
import { Codec, defineClass, Group } from '../../../src/index.ts';
import { range, take, until } from '../../support/channels.ts';
import { startServer, tcp } from '../internal/network/kinds.ts';

/** A client of a new server, which adds it to the group. */
async function join(group: Group, options = {}) {
  const { port, accepted } = await startServer(tcp, options, (channel) => group.add(channel));
  const client = await tcp.connect(port, options);
  await until(() => accepted.length > 0);
  return { client, member: accepted[0].channel };
}

test('each member gets a message as its own codec writes it', async () => {
  class Point {
    x = 1;
  }
  const codecNaming = (name) => new Codec({ types: [defineClass(Point, { name })] });
  const group = new Group();
  const joined = await Promise.all(['old.Point', 'new.Point'].map((name) => join(group, { codec: codecNaming(name) })));
  group.send(new Point());
  for (const { client } of joined) expect(await client.receive()).toStrictEqual(new Point());
});

test('a member that is deleted right after a burst gets all of it, and nothing later', async () => {
  const group = new Group();
  const { client, member } = await join(group);
  // A pause ends a burst by itself, so one round might hold nothing back.
  for (const _ of range(10)) {
    group.add(member);
    for (const id of range(20)) group.send(id);
    group.delete(member);
    group.send('too late');
    expect(await take(client, 20)).toEqual(range(20));
  }
});
