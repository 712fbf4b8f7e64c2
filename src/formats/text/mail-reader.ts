import { CablegramError } from '../../../protocol/errors.ts';
import { decodeAscii } from '../common/charset.ts';
import { wrongFormat } from '../common/detect.ts';
import { tooNew } from '../common/errors.ts';
import { base64Parts, readingsOf } from './mail-cleaner.ts';
import { checksumOf, TEXT_VERSION } from './payload.ts';

// These match the text that `readingsOf` gives.
const MARKER = /BEGINCABLEGRAM\((v\d[A-Za-z0-9]{0,99})\)|ENDCABLEGRAM\(check([0-9a-f]{8})\)/g;
const LABEL = /^v1id([0-9a-f]{8})part([1-9]\d{0,8})of([1-9]\d{0,8})$/;

const MAX_NAMED = 20;

/** What was found between two markers. A block that has lost a marker lacks its `label` or its `check`. */
interface Block {
  label?: string;
  body: string;
  check?: string;
  /** Whether it has both markers, and its checksum fits. */
  isGood?: boolean;
}

interface Part {
  id: string;
  number: number;
  count: number;
}

/** Whether there is a marker anywhere in a mail, however it has been wrapped or encoded. */
export function holdsMailBlock(mail: string): boolean {
  return findBlocks(mail).length > 0;
}

/** Finds the one message in a mail, or in several that are joined, and gives its payload in base64. */
export function readBlocks(data: string | Uint8Array): string {
  const mail = decodeAscii(data);
  const blocks = findBlocks(mail);
  if (blocks.length === 0) throw noBlock(data, mail);
  const good = blocks.filter((block) => block.isGood);
  const bad = blocks.filter((block) => !block.isGood);
  if (good.length === 0) throw lacking(partOf(bad[0]), new Map(), bad);

  const { id, count, bodies } = gather(good);
  if (bodies.size < count) throw lacking({ id, count }, bodies, bad);
  // A damaged repeat does no harm. Any other damaged block may be the very message that the reader is after.
  const checks = new Set(good.map((block) => block.check));
  if (bad.some((block) => partOf(block)?.id !== id && !checks.has(block.check))) {
    throw new CablegramError('CHECKSUM', `Beside message ${id}, the text holds a damaged block of another; remove one`);
  }
  const payload = Array.from({ length: count }, (_, i) => bodies.get(i + 1)).join('');
  if (checksumOf(payload) !== id) throw notOneMessage(id);
  return payload;
}

function findBlocks(mail: string): Block[] {
  return [mail, ...base64Parts(mail)].flatMap((text) => {
    // A good block counts in any reading, and a damaged one only in the likeliest.
    const [likeliest, ...others] = readingsOf(text)
      .map(blocksIn)
      .map((all) => ({ all, good: all.filter((block) => block.isGood) }))
      .sort((a, b) => b.good.length - a.good.length || b.all.length - a.all.length);
    return likeliest.all.concat(...others.map(({ good }) => good));
  });
}

function blocksIn(text: string): Block[] {
  const blocks: Block[] = [];
  let open: { label: string; end: number } | undefined;
  for (const { 0: marker, 1: label, 2: check, index } of text.matchAll(MARKER)) {
    if (open) {
      const body = text.slice(open.end, index);
      blocks.push({ label: open.label, body, check, isGood: check === checksumOf(open.label + body) });
    } else if (check) blocks.push({ body: '', check });
    open = label ? { label, end: index + marker.length } : undefined;
  }
  if (open) blocks.push({ label: open.label, body: '' });
  return blocks;
}

function partOf({ label = '' }: Block): Part | undefined {
  const [, id, number, count] = LABEL.exec(label) ?? [];
  return id && Number(number) <= Number(count) ? { id, number: Number(number), count: Number(count) } : undefined;
}

/** The bodies by part number. Of a message that was split in several ways, this takes the most nearly whole. */
function gather(good: Block[]): { id: string; count: number; bodies: Map<number, string> } {
  const ids = new Set<string>();
  const splits = new Map<number, Map<number, string>>();
  const parts = good.map((block) => ({ ...(partOf(block) ?? refuseLabel(block)), body: block.body }));
  for (const { id } of parts) ids.add(id);
  if (ids.size > 1) {
    const message = `The text holds parts of ${ids.size} different messages (ids ${list([...ids], ids.size)})`;
    throw new CablegramError('MALFORMED', `${message}; pass those of one`);
  }
  for (const { id, number, count, body } of parts) {
    const bodies = splits.get(count) ?? new Map<number, string>();
    if ((bodies.get(number) ?? body) !== body) throw notOneMessage(id);
    splits.set(count, bodies.set(number, body));
  }
  const [[count, bodies]] = [...splits].sort(([a, ofA], [b, ofB]) => ofB.size / b - ofA.size / a);
  return { id: parts[0].id, count, bodies };
}

function refuseLabel({ label = '' }: Block): never {
  const version = Number.parseInt(label.slice(1), 10);
  if (version > TEXT_VERSION) throw tooNew('mail text', version, TEXT_VERSION);
  throw new CablegramError('MALFORMED', 'A block has a good checksum but a bad BEGIN line: its writer is at fault');
}

/** Names the parts that have no good copy, by what became of them. */
function lacking(message: Omit<Part, 'number'> | undefined, bodies: Map<number, string>, bad: Block[]): CablegramError {
  const isDamaged = bad.some((block) => block.label && block.check);
  if (!message) {
    const reason = isDamaged ? 'is damaged' : 'has lost its BEGIN or END line';
    return new CablegramError(isDamaged ? 'CHECKSUM' : 'INCOMPLETE', `The mail text ${reason}; get a fresh copy`);
  }
  const { id, count } = message;
  const fates = new Map<number, 'damaged' | 'cut off'>();
  for (const block of bad) {
    const number = partOf(block)?.number;
    if (number && number <= count && !bodies.has(number)) fates.set(number, block.check ? 'damaged' : 'cut off');
  }
  const missing: number[] = [];
  for (let number = 1; number <= count && missing.length < MAX_NAMED; number++) {
    if (!bodies.has(number) && !fates.has(number)) missing.push(number);
  }
  const having = (fate: string): number[] =>
    [...fates.keys()].filter((number) => fates.get(number) === fate).sort((a, b) => a - b);
  const name = (numbers: number[], fate: string, total = numbers.length): string[] =>
    total === 0 ? [] : [`${total > 1 ? 'parts' : 'part'} ${list(numbers, total)} ${total > 1 ? 'are' : 'is'} ${fate}`];
  const damaged = having('damaged');
  const faults = [
    ...name(damaged, 'damaged'),
    ...name(having('cut off'), 'cut off'),
    ...name(missing, isDamaged && !damaged.length ? 'missing or damaged' : 'missing', count - bodies.size - fates.size),
  ];
  const code = damaged.length > 0 || (isDamaged && fates.size === 0) ? 'CHECKSUM' : 'INCOMPLETE';
  return new CablegramError(code, `In mail text ${id}, ${faults.join(' and ')} (of ${count}); get a fresh copy`);
}

function list(items: (string | number)[], total: number): string {
  return items.slice(0, MAX_NAMED).join(', ') + (total > MAX_NAMED ? ` and ${total - MAX_NAMED} more` : '');
}

function notOneMessage(id: string): CablegramError {
  return new CablegramError('CHECKSUM', `The parts with id ${id} are not all of one message; get fresh copies`);
}

function noBlock(data: string | Uint8Array, mail: string): CablegramError {
  const [start] = readingsOf(mail);
  if (start.includes('BEGINCABLEGRAM') || (/^\s*(?:-|$)/.test(mail) && 'BEGINCABLEGRAM'.startsWith(start))) {
    return new CablegramError('INCOMPLETE', 'The mail text is cut off; copy it from its BEGIN line to its END line');
  }
  return wrongFormat(data, 'mail') ?? new CablegramError('MALFORMED', 'The text holds no BEGIN CABLEGRAM block');
}
