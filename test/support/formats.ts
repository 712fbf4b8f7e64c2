import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';

// The ways in which the value table and the class tests are run.
export const formats = [
  { name: 'binary', format: undefined, options: {} },
  { name: 'binary without generated code', format: undefined, options: { compile: false } },
  { name: 'msgpack', format: msgpack, options: {} },
  { name: 'xml', format: xml, options: {} },
  { name: 'urlText', format: urlText, options: {} },
  { name: 'mailText', format: mailText, options: {} },
];
