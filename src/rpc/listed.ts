// Live arguments without references: each is sent as null, and the message lists its place. See protocol/calls.md.
import { type CallMessage, checkArgumentCount, type LivePlace, NO_METHOD } from '../../protocol/calls.ts';
import { type LiveArguments, replaced } from './arguments.ts';

type ListedAddress = Pick<CallMessage, 'of' | 'argument'>;

/** Makes the stand-ins for the places of one message. */
interface StandInMaker {
  readonly signal: AbortSignal;
  callback(address: ListedAddress, label: string): unknown;
  stream(address: ListedAddress, label: string, isWeb: boolean): unknown;
}

/** The message to send in the place of `original`. */
export function withPlacesListed(original: CallMessage, live: LiveArguments): CallMessage {
  const message = { ...original, args: replaced(original.args, live.places, () => null) };
  const note = (list: 'signals' | 'options' | 'web' | 'bare', number: number): void => {
    message[list] ??= [];
    if (message[list].at(-1) !== number) message[list].push(number);
  };
  const places: LivePlace[] = [];
  live.listed = [];
  for (const { position, field, value } of live.places) {
    if (field !== undefined && Object.getPrototypeOf(original.args[position]) === null) note('bare', position);
    if (value instanceof AbortSignal) {
      note(field === undefined ? 'signals' : 'options', position);
      continue;
    }
    const argument = live.add(value);
    const kind = argument.kind === 'callback' ? 'callback' : 'stream';
    if (argument.kind === 'web-stream') note('web', places.length);
    places.push(field === undefined ? [kind, position] : [kind, position, field]);
    live.listed.push(argument);
  }
  if (places.length === 0) return message;
  checkArgumentCount(places.length);
  return { ...message, method: NO_METHOD, name: message.name ?? message.method, live: places };
}

export const hasListedPlaces = ({ method, signals, options, live }: CallMessage): boolean =>
  signals !== undefined || options !== undefined || (method === NO_METHOD && live !== undefined);

/** Puts a stand-in in each place that the message lists. */
export function fillPlaces(message: CallMessage, arrival: StandInMaker): void {
  const { args, signals = [], options = [], bare = [] } = message;
  for (const position of options) Reflect.set(args[position] as object, 'signal', arrival.signal);
  const places = message.method === NO_METHOD ? (message.live ?? []) : [];
  const web = new Set(places.length > 0 ? message.web : []);
  for (const [argument, [kind, position, field]] of places.entries()) {
    const label = field ?? `${kind} argument ${position + 1}`;
    const address = { of: message.call, argument };
    const value =
      kind === 'callback' ? arrival.callback(address, label) : arrival.stream(address, label, web.has(argument));
    if (field === undefined) args[position] = value;
    else Reflect.defineProperty(args[position] as object, field, { value });
  }
  for (const position of bare) Reflect.setPrototypeOf(args[position] as object, null);
  for (const position of signals) args[position] = arrival.signal;
}
