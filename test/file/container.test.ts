import { expect, test } from 'vitest';
import { unwrapFile, wrapFile } from '../../src/file/container.ts';
import { failure, fromHex, toHex, vectorsOf } from '../formats/support.ts';

const { accepted, refused } = vectorsOf('file');

test.each(accepted)('writes and reads $name', ({ message, file }) => {
  expect(toHex(wrapFile(fromHex(message)))).toBe(file);
  expect(toHex(unwrapFile(fromHex(file)))).toBe(message);
});

test.each(refused)('refuses $name', ({ file, code }) =>
  expect(failure(() => unwrapFile(fromHex(file))).code).toBe(code),
);
