import { type Remote, rpc, stayConnected, subchannel } from 'cablegram/lite';
import { type Line, MAX_FILE_BYTES, type News, ROOMS, type RoomName } from './messages.ts';
import type { Chat, Files } from './session.ts';

const find = <Found extends HTMLElement>(selector: string): Found => document.querySelector(selector) as Found;
const signIn = find<HTMLFormElement>('#sign-in');
const write = find<HTMLFormElement>('#write');
const text = find<HTMLInputElement>('#text');
const picker = find<HTMLInputElement>('#file');
const rooms = find<HTMLSelectElement>('select');
const [log, people, status, outbox] = ['#log', '#people', 'output', '#outbox'].map(find);

const SIGNS = { connecting: 'Connecting…', open: 'Online', reconnecting: 'Reconnecting…', closed: 'Signed out' };

let api: Remote<Chat & Files> | undefined;
const room = (): RoomName => rooms.value as RoomName;

/** Text from other people is only ever put into the page as text. */
function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, ...children: (Node | string)[]) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function append(at: Date, content: Node): void {
  log.appendChild(element('li', element('time', at.toLocaleTimeString()), content)).scrollIntoView();
}

const notice = (words: string): void => append(new Date(), element('em', words));

function showLine({ at, from, text, href }: Line): void {
  const words = href ? Object.assign(element('a', text), { href, download: text }) : text;
  append(at, element('span', element('b', `${from}: `), words));
}

function show(news: News): void {
  if (news.room !== room()) return;
  if ('names' in news) people.replaceChildren(...[...news.names].map((name) => element('li', name)));
  else showLine(news);
}

async function fetchToken(query: URLSearchParams): Promise<string | undefined> {
  const response = await fetch(`/sign-in?${query}`, { method: 'POST' });
  // An error makes the client try again later, and no token makes the server refuse it.
  if (response.status >= 500) throw new Error('No server is up');
  return response.ok ? response.text() : undefined;
}

function connect(name: string): Remote<Chat & Files> {
  const query = new URLSearchParams({ name });
  let isFirst = true;
  return stayConnected(`/chat?${query}`, {
    token: () => fetchToken(query),
    api(channel) {
      const { enter, say } = rpc<Chat>(channel);
      const { upload } = rpc<Files>(subchannel(channel, 'files'));
      return { enter, say, upload };
    },
    // A cut is resumed with nothing lost. This runs again only when the server no longer knows the page.
    onOpen(channel, api) {
      if (!isFirst) notice('Connected anew. You may have missed some lines.');
      isFirst = false;
      subchannel<News>(channel, 'news').onMessage(show);
      return api.enter(room());
    },
    onState(state, error) {
      status.dataset.state = state;
      status.textContent = (state === 'closed' && error?.reason) || SIGNS[state];
      signIn.inert = state !== 'closed';
      write.hidden = state === 'closed' || state === 'connecting';
      signIn.hidden = !write.hidden;
    },
  }).api;
}

async function upload(file: File): Promise<void> {
  if (file.size > MAX_FILE_BYTES) throw new RangeError('The file is too large');
  const bar = Object.assign(element('progress'), { max: file.size, value: 0 });
  const row = outbox.appendChild(element('label', file.name, bar));
  try {
    await api?.upload(room(), file.name, file.stream(), (bytes) => {
      bar.value = bytes;
    });
  } finally {
    row.remove();
  }
}

/** A call that fails with its channel may or may not have run. It is for the user to try again. */
function complain(what: string, error: Error & { remote?: boolean; code?: string }): void {
  const isInDoubt = error.code === 'CLOSED' && !error.remote;
  notice(isInDoubt ? `The connection was lost, so ${what} may not have arrived.` : error.message);
}

rooms.append(...ROOMS.map((name) => new Option(name)));
rooms.addEventListener('change', () => {
  log.replaceChildren();
  people.replaceChildren();
  api?.enter(room()).catch((error) => complain('the change of room', error));
});
signIn.addEventListener('submit', (event) => {
  event.preventDefault();
  signIn.inert = true;
  api = connect(find<HTMLInputElement>('#name').value);
});
write.addEventListener('submit', (event) => {
  event.preventDefault();
  const { value } = text;
  write.reset();
  // While there is no connection, the call waits.
  const row = outbox.appendChild(element('em', `Sending “${value}”…`));
  api
    ?.say(room(), value)
    .catch((error) => complain(`“${value}”`, error))
    .finally(() => row.remove());
});
picker.addEventListener('change', () => {
  for (const file of picker.files ?? []) upload(file).catch((error) => complain(file.name, error));
  picker.value = '';
});
