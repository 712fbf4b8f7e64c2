// Writes a tree: in MessagePack's own types where they are exact, and as marks elsewhere. The twin of reader.ts.
import { writeWide } from '../../../protocol/characters.ts';
import { isWellFormed } from '../common/charset.ts';
import type { Tree, TreeField, TreeItem, TreeNode } from '../tree/nodes.ts';
import { isPlainKey, MARK, MAX_EXACT } from './convention.ts';
import type { Packer } from './packer.ts';

/** What a mark holds besides its kind. Members that are `undefined` are left out. */
type Members = Record<string, TreeItem | undefined>;

export function writeTree(packer: Packer, { root, detached }: Tree): void {
  if (detached.length === 0) writeItem(packer, root);
  else writeMark(packer, 'graph', { root, detached: list(detached) });
}

function writeItem(packer: Packer, item: TreeItem): void {
  if (typeof item === 'string') writeString(packer, item);
  else if (typeof item === 'number') packer.number(item);
  else if (typeof item === 'boolean') packer.boolean(item);
  else if (item === null) packer.nil();
  else if ('id' in item && item.id !== undefined) writeMark(packer, item.kind, { id: item.id, ...membersOf(item) });
  else if (!writePlainNode(packer, item)) writeMark(packer, item.kind, membersOf(item));
}

function writeString(packer: Packer, text: string): void {
  if (packer.string(text)) return;
  const utf16 = new Uint8Array(2 * text.length);
  writeWide(utf16, 0, text);
  writeMark(packer, 'string', { utf16: bin(utf16) });
}

function writeMark(packer: Packer, kind: string, members: Members): void {
  const entries: TreeField[] = [[MARK, kind]];
  for (const name of Object.keys(members)) if (members[name] !== undefined) entries.push([name, members[name]]);
  writeMap(packer, entries);
}

function writeMap(packer: Packer, entries: [TreeItem, TreeItem][]): void {
  packer.map(entries.length);
  for (const [key, value] of entries) {
    writeItem(packer, key);
    writeItem(packer, value);
  }
}

/** Writes nothing and returns false if the node needs a mark. */
function writePlainNode(packer: Packer, node: TreeNode): boolean {
  if (node.kind === 'array') {
    packer.array(node.items.length);
    for (const item of node.items) writeItem(packer, item);
  } else if (node.kind === 'object' && !node.nullPrototype && hasPlainKeys(node.fields)) writeMap(packer, node.fields);
  else if (node.kind === 'map' && hasIntegerKeys(node.entries)) writeMap(packer, node.entries);
  else if (node.kind === 'number') packer.number(Number(node.text));
  else if (node.kind === 'bigint' && isInt64(node.text)) packer.bigint(BigInt(node.text));
  else if (node.kind === 'date' && node.time !== null) packer.timestamp(node.time);
  else if (node.kind === 'bytes' && node.type === 'Uint8Array') packer.bin(node.bytes);
  else return false;
  return true;
}

function membersOf(node: TreeNode): Members {
  switch (node.kind) {
    // A `ref` has only its id, and a number is always plain.
    case 'undefined':
    case 'ref':
    case 'number':
      return {};
    case 'bigint':
      return { text: node.text };
    case 'symbol':
      return { key: node.key };
    case 'object':
      return { fields: fields(node.fields), nullPrototype: node.nullPrototype || undefined };
    case 'array':
    case 'set':
      return { items: list(node.items) };
    case 'sparse':
      return { length: node.length, fields: fields(node.fields) };
    case 'map':
      return { entries: list(node.entries.flat()) };
    case 'date':
      return { time: node.time };
    case 'regexp':
      return { source: node.source, flags: node.flags };
    case 'url':
      return { href: node.href };
    case 'params':
      return { query: node.query };
    case 'boxed':
      return { value: node.value };
    case 'bytes':
      return { type: node.type, data: bin(node.bytes) };
    case 'error':
      return { type: node.type, hidden: fields(node.hidden), fields: fields(node.fields) };
    case 'instance': {
      const [{ name, version }, ...bases] = node.classes;
      return {
        class: name,
        version,
        bases: bases.length > 0 ? list(bases.flatMap((base) => [base.name, base.version])) : undefined,
        units: node.units?.length ? fields(node.units) : undefined,
        contents: node.contents,
        fields: fields(node.fields),
      };
    }
  }
}

const list = (items: TreeItem[]): TreeItem => ({ kind: 'array', items });

const bin = (bytes: Uint8Array): TreeItem => ({ kind: 'bytes', type: 'Uint8Array', bytes });

/** A map where the keys allow it, else a list of keys and values in turn. */
const fields = (fields: TreeField[]): TreeItem =>
  hasPlainKeys(fields) ? { kind: 'object', fields } : list(fields.flat());

function hasPlainKeys(fields: TreeField[]): boolean {
  return fields.every(([key]) => isPlainKey(key) && isWellFormed(key));
}

/** A map with such keys is read as a `Map`. One without any keys would be read as an object. */
function hasIntegerKeys(entries: [TreeItem, TreeItem][]): boolean {
  return entries.length > 0 && entries.every(([key]) => isInteger(key));
}

function isInteger(item: TreeItem): boolean {
  if (typeof item === 'number') return Number.isInteger(item) && Math.abs(item) <= MAX_EXACT;
  return typeof item === 'object' && item?.kind === 'bigint' && isInt64(item.text);
}

/** Whether a bigint fits 64 bits, and is too large to be read back as a number. */
function isInt64(digits: string): boolean {
  const value = digits.length <= 20 ? BigInt(digits) : 0n;
  return (value > MAX_EXACT && value < 2n ** 64n) || (value < -MAX_EXACT && value >= -(2n ** 63n));
}
