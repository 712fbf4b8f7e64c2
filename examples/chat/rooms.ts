// Rooms, and who is in them, on this server and on the others that share its NATS.
import { randomUUID } from 'node:crypto';
import { type Channel, Group } from 'cablegram';
import { joinGroup, type NatsConnection, publish, subscribe } from 'cablegram/nats';
import type { Line, News, RoomName } from './messages.ts';

/** Each server says this often who is in a room. One that has crashed is forgotten after three such times. */
const ROLL_CALL_MS = 2000;
const THIS_SERVER = randomUUID();

interface Roll {
  readonly server: string;
  readonly names: readonly string[];
}

export class Room {
  private readonly lines = new Group<News>();
  /** Not joined to NATS, since each server works the list out for its own pages. */
  private readonly presence = new Group<News>();
  private readonly here = new Map<Channel<News>, string>();
  private readonly elsewhere = new Map<string, Roll & { expiry: NodeJS.Timeout }>();
  private tellOthers = (): void => {};

  constructor(readonly name: RoomName) {}

  async share(nats: NatsConnection): Promise<void> {
    const rolls = { nats, subject: `chat.${this.name}.rolls` };
    this.tellOthers = () => publish(rolls, { server: THIS_SERVER, names: [...this.here.values()] });
    setInterval(this.tellOthers, ROLL_CALL_MS);
    (async () => {
      for await (const roll of subscribe<Roll>(rolls)) if (roll.server !== THIS_SERVER) this.hear(roll);
    })();
    await joinGroup(this.lines, { nats, subject: `chat.${this.name}.lines` });
  }

  enter(page: Channel<News>, user: string): void {
    this.here.set(page, user);
    this.lines.add(page);
    this.presence.add(page);
    this.showPresence();
    this.tellOthers();
  }

  leave(page: Channel<News>): void {
    this.here.delete(page);
    this.lines.delete(page);
    this.presence.delete(page);
    this.showPresence();
    this.tellOthers();
  }

  say(line: Omit<Line, 'room' | 'at'>): void {
    this.lines.send({ ...line, room: this.name, at: new Date() });
  }

  private hear(roll: Roll): void {
    const last = this.elsewhere.get(roll.server);
    clearTimeout(last?.expiry);
    const expiry = setTimeout(() => {
      this.elsewhere.delete(roll.server);
      this.showPresence();
    }, 3 * ROLL_CALL_MS);
    this.elsewhere.set(roll.server, { ...roll, expiry });
    if (String(roll.names) !== String(last?.names)) this.showPresence();
  }

  private showPresence(): void {
    const others = [...this.elsewhere.values()].flatMap(({ names }) => names);
    this.presence.send({ room: this.name, names: new Set([...this.here.values(), ...others].sort()) });
  }
}
