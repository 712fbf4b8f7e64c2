import { readFileSync } from 'node:fs';
import { wrapFile } from '../../../src/file/container.ts';
import { decodeAny } from '../../../src/file/recognise.ts';
import { toBase64 } from '../../../src/formats/common/base64.ts';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { mailText, splitMail, urlText } from '../../../src/formats/text/index.ts';
import { checksumOf } from '../../../src/formats/text/payload.ts';
import { xml } from '../../../src/formats/xml/index.ts';
import { CablegramError, Codec } from '../../../src/index.ts';
import type { FuzzTarget } from '../target.ts';

const codec = new Codec({ unknownClasses: 'keep' });
const value = { when: new Date(0), tags: new Set(['é', 1n]), text: 'ab'.repeat(200), data: Float32Array.of(1, 2) };
const write = (format) => Buffer.from(codec.encode(value, { format }));

/** The codec gives a format's crash a code. Here it must still count as a crash. */
const reader = (format) => (input) => {
  let crash;
  const decode = (data, context) => {
    try {
      return format.decode(data, context);
    } catch (error) {
      if (!(error instanceof CablegramError)) crash = error;
      throw error;
    }
  };
  try {
    return codec.decode(input, { format: { ...format, decode } });
  } catch (error) {
    throw crash ?? error;
  }
};

function vectors(name) {
  const file = new URL(`../../../protocol/vectors/${name}.json`, import.meta.url);
  const { accepted, alsoRead } = JSON.parse(readFileSync(file, 'utf8'));
  return [...accepted, ...alsoRead].map((vector) => Buffer.from(vector[name], name === 'xml' ? 'utf8' : 'hex'));
}

const KINDS =
  'undefined number bigint string symbol object array map set date regexp url params boxed bytes error'.split(' ');

function mails() {
  const parts = splitMail(String(write(mailText)), { maxBytes: 150 }).join('\n');
  return [
    write(mailText),
    ...['> ', 'AL> ', '<tt>REM&nbsp;'].map((start) => Buffer.from(parts.replace(/^/gm, start))),
    Buffer.from(`\ufeff${parts}`, 'utf16le'),
  ];
}

export default [
  {
    name: 'xml',
    seeds: () => [...vectors('xml'), write(xml), Buffer.from(`\ufeff${write(xml)}`, 'utf16le')],
    words: [
      ...KINDS.map((kind) => ` type="${kind}"`),
      ...['id', 'ref', 'key', 'length', 'class', 'version', 'unit'].map((name) => ` ${name}="1"`),
      ...['item', 'value', 'key', 'entry', 'detached', 'cablegram.base', 'cablegram.contents'].map(
        (name) => `<${name}/>`,
      ),
      ...[
        ' escaped="true"',
        ' hidden="true"',
        '<![CDATA[',
        ']]>',
        '<!--',
        '-->',
        '&#0;',
        '\\u',
        'Shift_JIS',
        '__proto__',
      ],
    ],
    run: reader(xml),
  },
  {
    name: 'msgpack',
    seeds: () => [...vectors('msgpack'), write(msgpack)],
    words: [...KINDS, '$cg1', '$cg2', 'graph', 'ref', 'sparse', 'instance', 'fields', 'items', '__proto__', '\ufeff'],
    run: reader(msgpack),
  },
  { name: 'url', seeds: () => [write(urlText)], words: ['cg1.', '.'], run: reader(urlText) },
  {
    // Gives each input a good checksum, which would otherwise stop nearly all of them at the door.
    name: 'text-payload',
    seeds: () =>
      [value, 1].map((one) => Buffer.from(codec.encode(one, { format: urlText }).split('.')[1], 'base64url')),
    run(input) {
      const checked = `cg1.${toBase64(input, 'base64url')}`;
      return reader(urlText)(`${checked}.${checksumOf(checked)}`);
    },
  },
  {
    name: 'mail',
    seeds: mails,
    words: [
      'BEGIN CABLEGRAM (v1',
      'END CABLEGRAM (check ',
      '999999999',
      '=\n',
      '=3D',
      '<div ',
      '<o:p>',
      '<!--',
      '&#x2B;',
      '&amp;',
      '\nAL> ',
      '\nContent-Transfer-Encoding: base64\n\n',
    ],
    run: reader(mailText),
  },
  {
    name: 'file',
    seeds: () => [wrapFile(codec.encode(value)), ...[msgpack, xml, urlText].map(write), ...mails()],
    run: (input) => decodeAny(input, codec),
  },
] satisfies FuzzTarget[];
