// node --import tsx test/compatibility/store.ts NAME
// Adds a folder of samples, for a release that writes some format differently. Those that exist are never rewritten.
import { mkdirSync, writeFileSync } from 'node:fs';
import { saveFile } from '../../src/file/index.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, splitMail, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { codec, sample } from './sample.ts';

const [name] = process.argv.slice(2);
if (!name) throw new Error('Name the release');
const folder = new URL(`samples/${name}/`, import.meta.url);
mkdirSync(folder);
const store = (file, data) => writeFileSync(new URL(file, folder), data);

store('binary.bin', codec.encode(sample()));
store('msgpack.bin', codec.encode(sample(), { format: msgpack }));
store('xml.xml', codec.encode(sample(), { format: xml }));
store('urlText.txt', codec.encode(sample(), { format: urlText }));
const mail = codec.encode(sample(), { format: mailText });
store('mailText.txt', mail);
store('mailText.parts.txt', splitMail(mail, { maxBytes: 1000 }).join('\n'));
await saveFile(new URL('saved.bin', folder), sample(), { codec });
