import { CablegramError, type Channel } from 'cablegram';
import { connect } from 'cablegram/websocket';
import { type Line, ROOMS, type ToServer } from './messages.ts';

const find = <Found extends Element>(selector: string): Found => document.querySelector(selector) as Found;
const signIn = find<HTMLFormElement>('#sign-in');
const write = find<HTMLFormElement>('#write');
const text = find<HTMLInputElement>('#text');
const rooms = find<HTMLSelectElement>('select');
const log = find('ol');
const status = find('output');

let channel: Channel<ToServer, Line> | undefined;

function show({ room, at, from, text }: Line): void {
  if (room !== rooms.value) return;
  const item = document.createElement('li');
  const time = document.createElement('time');
  const words = document.createElement(from ? 'span' : 'em');
  time.textContent = at.toLocaleTimeString();
  words.textContent = from ? `${from}: ${text}` : text;
  item.append(time, words);
  log.append(item);
  item.scrollIntoView();
}

async function session(name: string): Promise<void> {
  channel = await connect<ToServer, Line>('/chat', {
    // Asked again at each reconnect, so it is never stale.
    token: async () => (await fetch(`/sign-in?${new URLSearchParams({ name })}`, { method: 'POST' })).text(),
    reconnect: {
      onDown: () => status.replaceChildren('Reconnecting…'),
      onUp: () => status.replaceChildren('Online'),
    },
  });
  status.replaceChildren('Online');
  signIn.hidden = true;
  write.hidden = false;
  await channel.send({ room: rooms.value, text: '' });
  for await (const line of channel) show(line);
}

/** A cut connection is resumed with nothing lost. After a restart of the server, this starts a new session. */
async function stayOnline(name: string): Promise<void> {
  for (let reason: string | undefined; ; ) {
    try {
      await session(name);
      reason = channel?.closeReason;
    } catch (error) {
      if (!(error instanceof CablegramError)) throw error;
      reason = error.reason;
    }
    status.replaceChildren(reason ?? 'Reconnecting…');
    if (reason) break;
    await new Promise((resolve) => setTimeout(resolve, 500 + 1000 * Math.random()));
  }
  write.hidden = true;
  signIn.hidden = signIn.inert = false;
}

rooms.append(...ROOMS.map((room) => new Option(room)));
rooms.addEventListener('change', () => {
  log.replaceChildren();
  channel?.send({ room: rooms.value, text: '' });
});
signIn.addEventListener('submit', (event) => {
  event.preventDefault();
  signIn.inert = true;
  stayOnline(find<HTMLInputElement>('#name').value);
});
write.addEventListener('submit', async (event) => {
  event.preventDefault();
  // During a cut this queues the message. Between two sessions it rejects, and the text stays in its field.
  await channel?.send({ room: rooms.value, text: text.value }).then(
    () => write.reset(),
    () => status.replaceChildren('Not sent. Reconnecting…'),
  );
});
