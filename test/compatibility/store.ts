// node --import tsx test/compatibility/store.ts NAME
// Adds a folder of samples, for a release that writes some format differently. Those that exist are never rewritten.
import { mkdirSync, writeFileSync } from 'node:fs';
import { saveFile } from '../../src/file/index.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, splitMail, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { codec, sample } from './sample.ts';
import { addedSample } from './sample-1.1.ts';

const [name] = process.argv.slice(2);
if (!name) throw new Error('Name the release');

async function storeAll(folder, value) {
  mkdirSync(folder);
  const store = (file, data) => writeFileSync(new URL(file, folder), data);
  store('binary.bin', codec.encode(value));
  store('msgpack.bin', codec.encode(value, { format: msgpack }));
  store('xml.xml', codec.encode(value, { format: xml }));
  store('urlText.txt', codec.encode(value, { format: urlText }));
  const mail = codec.encode(value, { format: mailText });
  store('mailText.txt', mail);
  store('mailText.parts.txt', splitMail(mail, { maxBytes: 1000 }).join('\n'));
  await saveFile(new URL('saved.bin', folder), value, { codec });
}

await storeAll(new URL(`samples/${name}/`, import.meta.url), sample());
await storeAll(new URL(`samples/${name}/added-1.1/`, import.meta.url), addedSample());
