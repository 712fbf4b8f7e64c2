import { spawnSync } from 'node:child_process';
import { closeSync, openSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { wrapFile } from '../../src/file/container.ts';
import { loadFile } from '../../src/file/index.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText } from '../../src/formats/text/index.ts';
import { encode } from '../../src/index.ts';
import { BIN, folderWith, run } from './support.ts';

describe('binary data that PowerShell took for text', () => {
  const message = encode({ mail: encode('not this', { format: mailText }) });
  const asText = (bytes, encoding) => `${new TextDecoder(encoding).decode(bytes).replace(/\r?\n/g, '\r\n')}\r\n`;
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const packed = utf16(asText(encode({ a: 1 }, { format: msgpack }), 'ibm866'));

  test.each([
    ['a message, by a code page', utf16(asText(message, 'ibm866'))],
    ['a file, as UTF-8', utf16(asText(wrapFile(message), 'utf-8'))],
    ['a message, saved in UTF-8', Buffer.from(asText(message, 'latin1'))],
    ['a message, piped in ASCII', Buffer.from(asText(message, 'latin1').replace(/[^\0-~]/g, '?'))],
    ['MessagePack', packed],
  ])('is named: %s', async (_, bytes) => {
    const named = expect.stringContaining('PowerShell');
    expect(await run(['dump'], bytes)).toMatchObject({ status: 1, stderr: named });
    await expect(loadFile(folderWith({ bytes }).path('bytes'))).rejects.toMatchObject({
      code: 'MALFORMED',
      message: named,
    });
  });

  test.each([
    [['--bytes'], utf16(asText(message, 'latin1'))],
    [['--from', 'binary'], utf16(asText(message, 'latin1'))],
    [['--from', 'msgpack'], packed],
  ])('is named with %j too', async (flags, bytes) => {
    expect((await run(['dump', ...flags], bytes)).stderr).toContain('PowerShell');
  });
});

test.skipIf(process.platform === 'win32').each(['/dev/stdout', '/dev/stderr', '/dev/fd/1', '/dev/fd/3', 'link'])(
  '-o %s adds to the log behind it',
  (output) => {
    const folder = folderWith({ log: 'earlier\n' });
    symlinkSync('/dev/stderr', folder.path('link'));
    const log = openSync(folder.path('log'), 'a');
    const options = { cwd: folder.path('.'), input: '"new"', stdio: ['pipe', log, log, log] };
    spawnSync(process.execPath, [BIN, 'convert', '--to', 'json', '-o', output], options);
    closeSync(log);
    expect(String(folder.read('log'))).toBe('earlier\n"new"\n');
  },
);
